import { BLANK_SOURCE, CycleSequencer } from "@nandlab/bus";
import { builtInProfile, NandChip } from "@nandlab/device";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { Host, pattern, TINY } from "./host.js";

const RAW = 528;

function formatOf({ description: { columnCycles, rowCycles, pageBytes, spareBytes } }) {
  return { columnCycles, rowCycles, rawPageBytes: pageBytes + spareBytes };
}

const mostly = (usual, ...rare) => fc.oneof({ arbitrary: usual, weight: 8 }, fc.constantFrom(...rare));
const row = mostly(fc.nat(23), 127, 128, 0xff_ffff);
const blankBytes = mostly(fc.constantFrom(0, 512), 1, RAW - 1, RAW);
const pause = mostly(fc.constant("wait"), 0, 2_000, 30_000, 400_000);
const step = (...parts) => fc.tuple(pause, ...parts);
const named = fc.constant;

/** What a host might do, right or wrong, each after a wait for R/B# or a delay. */
const steps = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: step(named("program"), row, blankBytes, mostly(fc.constantFrom(0x10, 0x15), 0x30, 0x85)) },
    {
      weight: 6,
      arbitrary: step(named("read"), row, mostly(named(0), 512, RAW), mostly(fc.constantFrom(0x30, 0x31), 0x35, 0x10)),
    },
    { weight: 6, arbitrary: step(named("readOut"), blankBytes, mostly(named(RAW), RAW - 1)) },
    { weight: 3, arbitrary: step(named("status")) },
    {
      weight: 3,
      arbitrary: step(named("command"), fc.constantFrom(0, 0x31, 0x3f, 0x80, 0x85, 0x10, 0x05, 0xe0, 0xff)),
    },
    { weight: 2, arbitrary: step(named("begin"), fc.constantFrom(0x00, 0x80, 0x05), fc.nat(6)) },
    step(named("data"), fc.boolean()),
    step(named("erase"), fc.nat(2)),
    step(named("select"), fc.nat(2)),
    step(named("protect"), mostly(named(false), true)),
    step(named("cut"), fc.oneof(fc.nat(300), fc.nat(20_000))),
  ),
  { minLength: 20, maxLength: 80 },
);

/** All that a host and an experimenter can see of the steps. */
function play(options, sequencerOf, script, waits) {
  const host = new Host(options);
  const { chip, bus } = host;
  const sequencer = sequencerOf(bus, { ...formatOf(chip), ...waits });
  const actions = {
    program: (to, blank, confirm) =>
      sequencer.program(to, to === 5 ? BLANK_SOURCE : pattern(RAW, bus.now()), blank, confirm),
    read: (from, column, confirm) => sequencer.read(from, column, confirm),
    readOut(blank, length) {
      const target = Buffer.alloc(length);
      sequencer.readOut(target, blank);
      return target.toString("hex");
    },
    status: () => sequencer.status(),
    command: (opcode) => bus.command(opcode),
    begin: (opcode, cycles) => void host.cmd(opcode, ...Array(cycles).fill(0)),
    data: (out) => (out ? host.take(3) : void host.send([1, 2, 3])),
    erase: (block) => void host.startErase(block),
    select: (die) => bus.select(die),
    protect: (on) => bus.writeProtect(on),
    cut: (ns) => chip.cutPowerAt(bus.now() + ns),
  };
  const seen = script.map(([ns, name, ...args]) => {
    try {
      if (name !== "cut" && ns === "wait") host.wait();
      else if (name !== "cut") bus.delay(ns);
      return [actions[name](...args), bus.now(), chip.counters.violations];
    } catch (error) {
      if (!chip.powered) chip.powerOn();
      return [error.code, error.message, bus.now()];
    }
  });
  const { violations, counters, energy } = chip;
  chip.powerOff();
  return { seen, violations, counters, energy, image: Buffer.from(chip.save()).toString("base64") };
}

const anyChip = fc.record({
  profile: fc.constantFrom("within-block", "across-blocks", "none").map((cacheProgram) => {
    const profile = builtInProfile("mt29f2g08");
    return { ...profile, commands: { ...profile.commands, cacheProgram } };
  }),
  fidelity: fc.constantFrom("timing", "bytes"),
  junkStatus: fc.boolean(),
  onViolation: fc.constantFrom("count", "throw"),
  faults: fc.constantFrom([], [{ kind: "program-fail", block: 1, page: 1 }]),
});

test("a sequence has just the effect of its cycles, whatever the host has done before", () => {
  fc.assert(
    fc.property(anyChip, steps, fc.constantFrom({}, { tAdlNs: 400, tWhrNs: 80 }), (chip, script, waits) => {
      const options = { ...TINY, ...chip, dies: 2 };
      const whole = play(options, (bus, format) => bus.sequencer(format), script, waits);
      expect(whole).toEqual(play(options, (bus, format) => new CycleSequencer(bus, format), script, waits));
    }),
    { seed: 7, numRuns: 600 },
  );
});

test("a sound program and cache read go by without a single cycle", () => {
  const host = new Host(TINY);
  const sequencer = host.bus.sequencer(formatOf(host.chip));
  const spies = ["command", "address", "write", "read"].map((method) => vi.spyOn(host.bus, method));
  const page = new Uint8Array(RAW);

  sequencer.program(9, pattern(RAW), 0, 0x10);
  host.wait();
  expect(sequencer.status()).toBe(0xe0);
  sequencer.read(9, 0, 0x30);
  host.wait();
  sequencer.read(3, 0, 0x31);
  host.wait();
  sequencer.readOut(page, 0);

  expect(page).toEqual(pattern(RAW));
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

test("a host that has the page or its address wrong gets no sequencer, so that its mistakes are reported", () => {
  const chip = new NandChip(TINY);
  for (const wrong of [{ columnCycles: 1 }, { rowCycles: 4 }, { rawPageBytes: 512 }]) {
    expect(chip.bus.sequencer({ ...formatOf(chip), ...wrong })).toBeUndefined();
  }
});

test.each(["toshiba-32mb", "sst-mlc8"])("%s, with its small pages or its subarrays, has no sequencer", (profile) => {
  const chip = new NandChip({ profile });
  expect(chip.bus.sequencer(formatOf(chip))).toBeUndefined();
});
