import { BLANK_SOURCE, DISCARD_TARGET, PacedBus } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { MiniChip } from "@nandlab/testkit";
import { describe, expect, test, vi } from "vitest";
import { micron, rig, TINY } from "./support/rig.js";

const only = (opcodes, ...wanted) => opcodes.filter((opcode) => wanted.includes(opcode));
const outcomes = (writes) => writes.map(({ outcome }) => outcome);
const TOSHIBA = { profile: "toshiba-32mb" };

describe.each(["ready-pin", "poll"])("waiting by %s", (wait) => {
  test("a failure in the second page shows only after the third is loaded", () => {
    const { driver, write } = rig({ ...TINY, faults: [{ kind: "program-fail", block: 1, page: 1 }] }, { wait });
    const writes = [0, 1, 2, 3].map((page) => write(1, page));
    const seen = writes.map((next) => {
      driver.submitProgram(next);
      driver.waitUntilAccepting(0);
      return writes[1].outcome;
    });
    driver.drain(0);
    expect(seen).toEqual(["pending", "pending", "failed", "failed"]);
    expect(outcomes(writes)).toEqual(["ok", "failed", "ok", "ok"]);
  });

  test("after a failure, a good program elsewhere is not blamed for the stale bit 1", () => {
    const faults = [{ kind: "program-fail", block: 1, page: 0 }];
    const { chip, driver, write } = rig({ ...TINY, junkStatus: false, faults }, { wait });
    expect(driver.program(0, 1, 0, write(1, 0).data)).toBe("failed");
    const good = write(2, 0);
    driver.submitProgram(good);
    driver.drain(0);
    const status = new Uint8Array(1);
    chip.bus.read(status, 0, 1);
    expect(status[0]).toBe(0xe2);
    expect(good.outcome).toBe("ok");
  });

  test("a small-page chip is written, read and scanned, in any order", () => {
    const { driver, write, read } = rig({ ...TOSHIBA, faults: [{ kind: "bad-block", block: 300 }] }, { wait });
    expect(driver.scanBadBlocks(0)).toEqual([300]);
    expect(driver.programRun([write(511, 0), write(511, 1)])).toEqual([]);
    expect(driver.isMarkedBad(0, 3)).toBe(false);
    expect(read(511, 1)).toEqual(write(511, 1).data);
  });

  test("pages and blocks need not come in powers of two", () => {
    const { driver, write, read } = rig({ blocks: 1048, geometry: { ...TINY.geometry, pagesPerBlock: 6 } }, { wait });
    const writes = [write(1046, 4), write(1046, 5), write(1047, 0)];
    expect(driver.programRun(writes)).toEqual([]);
    for (const { block, page, data } of writes) expect(read(block, page)).toEqual(data);
  });

  test.each([
    ["any page", {}, [0x30, 0x31, 0x31, 0x31, 0x31, 0x3f]],
    ["only the next page", { sequentialCacheReadOnly: true }, [0x30, 0x31, 0x3f, 0x30, 0x30, 0x31, 0x3f]],
    ["no page", { cacheRead: false }, [0x30, 0x30, 0x30, 0x30, 0x30]],
  ])("scattered pages are read by cache read where the chip can fetch %s", (_, limits, expected) => {
    const description = { ...rig().chip.description, ...limits };
    const { driver, write, reads, opcodes } = rig(TINY, { wait, description });
    driver.programRun([0, 1, 2, 3, 4, 5, 6, 7].map((page) => write(2, page)));
    const wanted = reads([6, 7, 4, 1, 2, 0]);
    driver.readPages(0, 2, wanted, 5);
    for (const { page, data, restore } of wanted.slice(0, 5)) expect([data, restore]).toEqual([write(2, page).data, 0]);
    expect(wanted[5].restore).toBe(-1);
    expect(only(opcodes, 0x30, 0x31, 0x3f)).toEqual(expected);
  });

  test.each([true, false])("a page is copied, inside the chip if it has copy-back (%s)", (copyBack) => {
    const faults = [{ kind: "program-fail", block: 5, page: 0 }];
    const { driver, write, read, opcodes } = rig(
      { ...TINY, faults, profile: micron({ commands: { copyBack } }) },
      { wait },
    );
    driver.submitProgram(write(1, 0));
    expect(driver.copyBack(0, { block: 1, page: 0 }, { block: 3, page: 2 })).toBe("ok");
    expect(driver.copyBack(0, { block: 1, page: 0 }, { block: 5, page: 0 })).toBe("failed");
    expect(read(3, 2)).toEqual(write(1, 0).data);
    expect(opcodes.includes(0x35)).toBe(copyBack);
  });
});

test("polling never looks at R/B#", () => {
  const chip = new MiniChip();
  const pin = vi.spyOn(chip, "waitReady");
  const driver = new NandDriver(chip, { wait: "poll" });
  expect([driver.erase(0, 1), driver.program(0, 1, 0, new Uint8Array(528)), driver.isMarkedBad(0, 1)]).toEqual([
    "ok",
    "ok",
    true,
  ]);
  expect(pin).not.toHaveBeenCalled();
});

describe("falling back", () => {
  test.each([
    ["the chip lacks them", { ...TINY, profile: micron({ commands: { cacheProgram: "none", cacheRead: false } }) }, {}],
    ["they are turned off", TINY, { cache: false }],
  ])("no cache command is sent when %s, and a program still does not block", (_, chipOptions, options) => {
    const { chip, driver, write, reads, opcodes } = rig(chipOptions, options);
    driver.submitProgram(write(1, 0));
    driver.submitProgram(write(1, 1));
    chip.bus.delay(100);
    expect(chip.bus.waitReady(0)).toBe(false);
    driver.readPages(0, 1, reads([0, 1]));
    expect(only(opcodes, 0x10, 0x15, 0x30, 0x31, 0x3f)).toEqual([0x10, 0x10, 0x30, 0x30]);
  });

  test("a run that may not cross a block is ended at each change of block", () => {
    const { driver, write, opcodes } = rig({
      ...TINY,
      profile: micron({ commands: { cacheProgram: "within-block" } }),
    });
    const writes = [write(1, 6), write(1, 7), write(2, 0), write(5, 0), write(2, 1)];
    for (const next of writes) driver.submitProgram(next);
    driver.drain(0);
    expect(outcomes(writes)).toEqual(Array(5).fill("ok"));
    expect(only(opcodes, 0x10, 0x15)).toEqual([0x15, 0x10, 0x15, 0x15, 0x15]);
  });
});

test.each([true, false])("waiting for a die and then submitting reads its status once (cache: %s)", (cache) => {
  const { driver, write, opcodes } = rig(TINY, { cache });
  driver.submitProgram(write(1, 0));
  opcodes.length = 0;
  driver.waitUntilAccepting(0);
  driver.waitUntilAccepting(0);
  driver.submitProgram(write(1, 1));
  expect(only(opcodes, 0x70)).toHaveLength(1);
});

test("blank bytes are written as FFh and dropped when read, in the same bus time as a whole page", () => {
  const [whole, blank] = [0, 512].map((blankBytes) => {
    const { chip, bus, driver, write, read } = rig();
    const [writeSpy, readSpy] = [vi.spyOn(bus, "write"), vi.spyOn(bus, "read")];
    const target = new Uint8Array(528).fill(1);
    driver.submitProgram({ ...write(1, 0), blankBytes });
    driver.read(0, 1, 0, target, blankBytes);
    const shared = [
      writeSpy.mock.calls[0][0] === BLANK_SOURCE,
      readSpy.mock.calls.some(([to]) => to === DISCARD_TARGET),
    ];
    return { ns: chip.bus.now(), target, stored: read(1, 0), writes: writeSpy.mock.calls.length, shared };
  });
  expect(whole).toMatchObject({ ns: blank.ns, writes: 1, shared: [false, false] });
  expect(blank).toMatchObject({ target: whole.stored.slice().fill(1, 0, 512), shared: [true, true] });
  expect(blank.stored).toEqual(whole.stored.fill(0xff, 0, 512));
});

test("a bus's sequencer is used only on request, and changes neither the data nor the time", () => {
  const [plain, sequenced] = [undefined, true].map((sequencer) => {
    const chip = new NandChip({ ...TINY, onViolation: "throw" });
    const driver = new NandDriver(chip.bus, { sequencer });
    const { write, reads } = rig();
    const address = vi.spyOn(chip.bus, "address");
    const found = reads([2, 0, 1]);
    driver.programRun([write(1, 0), write(1, 1), write(1, 2)]);
    driver.readPages(0, 1, found);
    expect(found[0].data).toEqual(write(1, 2).data);
    return { found, ns: chip.bus.now(), cyclesSeen: address.mock.calls.length > 0 };
  });
  expect(plain.cyclesSeen).toBe(true);
  expect(sequenced).toEqual({ ...plain, cyclesSeen: false });
});

test("a driver that asks for a sequencer works on a bus that has none", () => {
  const { driver, data, read } = rig(TINY, { sequencer: true });
  driver.program(0, 1, 0, data(5));
  expect(read(1, 0)).toEqual(data(5));
  expect(() => rig(TINY, { sequencer: "yes" })).toThrow('sequencer must be true or false, not "yes"');
});

describe("erasing several blocks", () => {
  test("takes one erase where the chip can", () => {
    const { driver, write, read, opcodes } = rig(TOSHIBA);
    driver.programRun([write(3, 0), write(9, 0), write(4, 0)]);
    expect(driver.eraseBlocks(0, [3, 9, 200])).toEqual([]);
    expect(only(opcodes, 0x60, 0xd0)).toEqual([0x60, 0x60, 0x60, 0xd0]);
    expect([3, 9, 4].map((block) => read(block, 0).every((byte) => byte === 0xff))).toEqual([true, true, false]);
  });

  test.each([TOSHIBA, TINY])("finds the blocks that failed (%#)", (chip) => {
    const { driver } = rig({ ...chip, faults: [4, 9].map((block) => ({ kind: "erase-fail", block })) });
    expect(driver.eraseBlocks(0, [3, 4, 5, 9, 4])).toEqual([4, 9]);
  });
});

describe("bad blocks", () => {
  test.each([TOSHIBA, TINY])(
    "a block is marked although its erase fails, and the mark outlasts the driver (%#)",
    (options) => {
      const { chip, driver, write } = rig({ ...options, faults: [{ kind: "erase-fail", block: 6 }] });
      driver.submitProgram(write(6, 0));
      expect(driver.markBad(0, 6)).toBe(2);
      expect(chip.counters.programs).toBe(3);
      expect(new NandDriver(chip.bus).scanBadBlocks(0)).toEqual([6]);
    },
  );

  test("on another maker's ONFI chip a mark may be in the first, second or last page", () => {
    const driver = new NandDriver(new MiniChip());
    const marked = new Uint8Array(528).fill(0xff).fill(0xf0, 512, 513);
    for (const page of [0, 1, 2, 7]) driver.program(0, page, page, marked);
    expect(driver.scanBadBlocks(0)).toEqual([0, 1, 7]);
  });
});

test("the read level is set on one die, once, and a reset returns it to 0", () => {
  const { chip, driver, opcodes } = rig({ ...TINY, dies: 2 });
  const levels = () =>
    [0, 1].map((die) => {
      const feature = new Uint8Array(4);
      const bus = new PacedBus(chip.bus);
      bus.delay(200);
      bus.select(die);
      bus.command(0xee);
      bus.address(0x89);
      bus.waitReady(1e6);
      bus.read(feature, 0, 4);
      bus.delay(200);
      return feature[0];
    });
  driver.setReadLevel(1, 5);
  driver.setReadLevel(1, 5);
  expect([levels(), only(opcodes, 0xef).length]).toEqual([[0, 5], 1]);
  driver.reset();
  expect(levels()).toEqual([0, 0]);
  driver.setReadLevel(1, 5);
  expect(levels()).toEqual([0, 5]);
});

test.each(["ready-pin", "poll"])(
  "restore flags come with the page that raised them, in a cache read too (%s)",
  (wait) => {
    for (const restoreFlags of [true, false]) {
      const { chip, driver, write, reads, rawBytes } = rig(
        { blocks: 8, profile: micron({ commands: { restoreFlags }, cells: { restoreMarginMv: 600 } }) },
        { wait },
      );
      driver.programRun([write(1, 0)]);
      driver.submitLastProgram(write(1, 1));
      // Cut late, so that cells are left close to the edge of their level.
      chip.bus.delay(240_000);
      expect(() => driver.reset()).toThrow(/block 1 page 1/);
      const pages = reads([0, 1, 2]);
      driver.readPages(0, 1, pages);
      expect(pages.map(({ restore }) => restore !== 0)).toEqual([false, restoreFlags, false]);
      expect(driver.read(0, 1, 1, new Uint8Array(rawBytes)) !== 0).toBe(restoreFlags);
    }
  },
);

test("the SST chip asks for a restore once a page has aged", () => {
  const { chip, driver, write, rawBytes } = rig({ profile: "sst-mlc4", blocks: 4 });
  const flags = () => driver.read(0, 1, 0, new Uint8Array(rawBytes));
  driver.programRun([write(1, 0)]);
  expect(flags()).toBe(0);
  chip.age({ hours: 1e6, celsius: 125 });
  expect(flags()).not.toBe(0);
});
