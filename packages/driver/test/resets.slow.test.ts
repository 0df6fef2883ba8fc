import { Feature, Opcode } from "@nandlab/bus";
import { NandChip, profileNames } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { describe, expect, it } from "vitest";
import { micron, patched, rig, TINY, thrownBy } from "./support/rig.js";

const UPSETS = {
  dip(chip) {
    chip.powerOff();
    chip.powerOn();
  },
  "reset that is still busy": (chip) => {
    chip.bus.command(Opcode.RESET);
    chip.bus.delay(200);
  },
  "reset that is over"(chip) {
    chip.bus.command(Opcode.RESET);
    chip.bus.delay(20_000);
  },
};

/** A watching driver. `hook.before` runs before every call of its bus that drives a pin or lets time pass. */
function watched(profile, options = {}, chipOptions = {}) {
  const chip = new NandChip({ profile, blocks: 8, dies: 2, junkStatus: true, shortWaits: true, ...chipOptions });
  const hook = { before(_name, _first) {} };
  const hooked = ["command", "address", "write", "read", "waitReady", "delay"].map((name) => [
    name,
    (...args) => {
      hook.before(name, args[0]);
      return chip.bus[name](...args);
    },
  ]);
  const bus = patched(chip.bus, Object.fromEntries(hooked));
  const driver = new NandDriver(bus, { description: chip.description, dies: chip.dies, ...options });
  expect(driver.watchForResets()).toBe(true);
  const data = new Uint8Array(chip.description.pageBytes + chip.description.spareBytes).fill(0x5a);
  const write = (die, block, page) => ({ die, block, page, data, outcome: "unsent" });
  return { chip, driver, hook, data, write };
}

/** Every phase of a die: a run's first page, cache busy, cache free, a run that ends either way, and an erase. */
function script({ driver, write }) {
  const [a, b, c, d, e] = [0, 1, 2, 3, 4].map((page) => write(0, 1, page));
  const [other, erase] = [write(1, 7, 0), { die: 0, block: 6, outcome: "unsent" }];
  const steps = [
    () => driver.submitProgram(a),
    () => driver.submitProgram(other),
    () => driver.submitProgram(b),
    () => driver.waitUntilAccepting(0),
    () => driver.submitProgram(c),
    () => driver.drain(0),
    () => driver.submitProgram(d),
    () => driver.submitLastProgram(e),
    () => driver.submitErase(erase),
    () => driver.drain(1),
    () => driver.drain(0),
  ];
  return { work: [a, b, c, d, e, other, erase], steps };
}

function errorOf(steps) {
  try {
    for (const step of steps) step();
  } catch (error) {
    return error;
  }
}

function levelOf(chip) {
  const bytes = new Uint8Array(4);
  chip.bus.delay(1000);
  chip.bus.command(Opcode.GET_FEATURES);
  chip.bus.address(Feature.READ_LEVEL);
  chip.bus.delay(10_000);
  chip.bus.read(bytes, 0, 4);
  chip.bus.delay(1000);
  return bytes[0];
}

describe.each(profileNames.flatMap((name) => ["ready-pin", "poll"].map((wait) => [name, wait])))(
  "a watch for resets on %s, waiting by %s",
  (profile, wait) => {
    it.each(Object.keys(UPSETS))("makes unknown all that was in flight at a %s between two calls", (upset) => {
      for (let at = 0; at <= 11; at++) {
        const stand = watched(profile, { wait }, { onViolation: "throw" });
        const { work, steps } = script(stand);
        expect(errorOf(steps.slice(0, at))).toBeUndefined();
        const hit = work.filter(({ die, outcome }) => outcome === "pending" && (upset === "dip" || die === 0));
        stand.chip.bus.delay(1000);
        stand.chip.bus.select(0);
        UPSETS[upset](stand.chip);
        const error = errorOf(steps.slice(at));
        expect(error?.code, `before call ${at}`).toBe(hit.length > 0 ? "reset" : undefined);
        for (const item of hit) {
          expect(item.outcome).toBe("unknown");
          expect([...error.unknownPages, ...error.unknownBlocks]).toContain(item);
        }
        expect(stand.driver.program(0, 2, 0, stand.data)).toBe("ok");
      }
    });

    it.each(["dip", "reset that is still busy"])("passes no page that a %s within a call has spoilt", (upset) => {
      let errors = 0;
      for (let at = 0, reached = true; reached; at++) {
        const stand = watched(profile, { wait });
        const { work, steps } = script(stand);
        let [calls, polls] = [0, 0];
        const recent = [];
        reached = false;
        stand.hook.before = (name, first) => {
          // One turn of a polling loop is like the next.
          polls = ["read", "delay"].includes(name) || first === Opcode.READ_STATUS ? polls + 1 : 0;
          if (polls > 7 || calls++ < at || reached) return void recent.push(name);
          // No chip loses power and is ready again between a status byte and the command that follows it.
          const afterStatus = recent.at(-1) === "read" || (recent.at(-1) === "delay" && recent.at(-2) === "read");
          if (upset === "dip" && afterStatus && (first === Opcode.PROGRAM || (name === "delay" && first <= 200)))
            return;
          reached = true;
          UPSETS[upset](stand.chip);
        };
        const error = errorOf(steps);
        if (error) errors++;
        expect(error?.code ?? "reset", `at bus call ${at}`).toBe("reset");
        stand.hook.before = () => {};
        for (const item of work) {
          expect(["ok", "unknown", "unsent"]).toContain(item.outcome);
          if (item.outcome !== "ok" || !("page" in item)) continue;
          const dump = stand.chip.dumpBlock(item.die, item.block);
          const stored = dump.subarray(item.page * stand.data.length, (item.page + 1) * stand.data.length);
          // A few raw bit errors are the chip's nature; a torn or missing page has far more.
          const wrong = stored.reduce((count, byte) => count + (byte === 0x5a ? 0 : 1), 0);
          expect(wrong, `page ${item.page} at bus call ${at}`).toBeLessThan(stand.data.length / 100);
        }
      }
      expect(errors).toBeGreaterThan(40);
    });

    it.each(Object.keys(UPSETS))("reads and writes on after a %s with nothing in flight", (upset) => {
      const { chip, driver, data } = watched(profile, { wait }, { onViolation: "throw" });
      const back = new Uint8Array(data.length);
      for (const call of [
        () => driver.program(0, 1, 0, data),
        () => driver.read(0, 1, 0, back),
        () => driver.erase(0, 1),
      ]) {
        chip.bus.delay(1000);
        UPSETS[upset](chip);
        expect(call()).not.toBe("failed");
      }
      expect(back.filter((byte) => byte !== 0x5a).length).toBeLessThan(8);
    });
  },
);

describe("a watch for resets", () => {
  it("costs no cycle until it is asked for", () => {
    const { driver, opcodes, data } = rig();
    driver.program(0, 1, 0, data(1));
    expect(opcodes).toEqual([0x70, 0x80, 0x10, 0x70]);
  });

  it("still gives each failure to its own page", () => {
    const { chip, driver, write } = watched("mt29f2g08");
    chip.addFault({ kind: "program-fail", die: 0, block: 1, page: 1 });
    const writes = [0, 1, 2].map((page) => write(0, 1, page));
    expect(driver.programRun(writes)).toEqual([writes[1]]);
  });

  it.each([0, 1, 3])("leaves read level %i as it was, through the proof and after each kind of work", (level) => {
    const { chip, driver, data } = rig({ profile: "toshiba-32mb" });
    driver.setReadLevel(0, level);
    const calls = [
      () => driver.watchForResets(),
      () => driver.program(0, 1, 0, data(1)),
      () => driver.erase(0, 1),
      () => driver.eraseBlocks(0, [2, 3]),
    ];
    for (const call of calls) {
      call();
      expect(levelOf(chip)).toBe(level);
    }
  });

  it.each([
    ["a multiple block erase", "toshiba-32mb", Opcode.ERASE_CONFIRM, (driver) => driver.eraseBlocks(0, [1, 2])],
    [
      "a copy",
      "mt29f2g08",
      Opcode.PROGRAM_CONFIRM,
      (driver) => driver.copyBack(0, { block: 1, page: 0 }, { block: 2, page: 0 }),
    ],
  ])("covers %s", (_, profile, confirm, call) => {
    const { chip, driver, hook } = watched(profile);
    let confirmed = false;
    hook.before = (name, first) => {
      if (confirmed) UPSETS.dip(chip);
      confirmed = name === "command" && first === confirm;
    };
    const error = thrownBy(() => call(driver));
    expect(error.message).toMatch(/reset or lost power.*Check the supply.*Now unknown: .*block 2/);
  });

  it("is refused on a chip without read levels, with no cycle sent", () => {
    const { driver, opcodes } = rig({ ...TINY, profile: micron({ commands: { readLevels: 1 } }) });
    expect(driver.watchForResets()).toBe(false);
    expect(opcodes).toEqual([]);
  });

  it.each([
    ["keeps its level over a reset", (opcode) => (opcode === Opcode.RESET ? Opcode.READ_STATUS : opcode), (at) => at],
    ["ignores the level", (opcode) => opcode, (at) => (at === Feature.READ_LEVEL ? 0x02 : at)],
  ])("is refused on a chip that %s, and stays off", (_, opcodeFor, addressFor) => {
    const chip = new NandChip(TINY);
    const opcodes = [];
    const bus = patched(chip.bus, {
      command: (opcode) => opcodes.push(opcode) && chip.bus.command(opcodeFor(opcode)),
      address: (cycle) => chip.bus.address(addressFor(cycle)),
    });
    const driver = new NandDriver(bus);
    expect(driver.watchForResets()).toBe(false);
    expect(levelOf(chip)).toBe(0);
    opcodes.length = 0;
    expect(driver.erase(0, 1)).toBe("ok");
    expect(opcodes).not.toContain(Opcode.SET_FEATURES);
  });
});
