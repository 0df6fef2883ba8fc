import { NandChip, profileNames } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { describe, expect, test } from "vitest";
import { micron, patched, rig, TINY } from "./support/rig.js";

const CLOCKS = {
  exact: (ns) => ns,
  "ticks every microsecond": (ns) => ns - (ns % 1000),
  "ticks every 101 ns": (ns) => ns - (ns % 101),
  "runs ten times too fast": (ns) => 10 * ns,
  "stands still": () => 0,
};

/** Every call of the driver, on two dies. Returns the pages that failed, and the wrong bytes of those read. */
function exercise(driver) {
  const data = new Uint8Array(driver.chip.pageBytes + driver.chip.spareBytes).map((_, at) => at * 7 + 1);
  const writes = [0, 1, 2, 3].flatMap((page) => [0, 1].map((die) => ({ die, block: 1, page, data })));
  driver.writeProtect(true);
  driver.writeProtect(false);
  for (const die of [0, 1]) driver.submitErase({ die, block: 1 });
  const failed = driver.programRun(writes).map(({ die, page }) => [die, page]);
  driver.copyBack(0, { block: 1, page: 0 }, { block: 2, page: 0 });
  driver.submitProgram({ die: 0, block: 2, page: 1, data });
  driver.setReadLevel(0, 1);
  driver.setReadLevel(0, 0);
  const reads = [0, 1, 3, 0].map((page) => ({ page, data: new Uint8Array(data.length) }));
  driver.readPages(0, 1, reads, 3);
  driver.read(0, 2, 0, reads[3].data);
  driver.eraseBlocks(0, [3, 4]);
  driver.markBad(1, 5);
  expect([driver.isMarkedBad(1, 5), driver.isMarkedBad(1, 6)]).toEqual([true, false]);
  driver.reset();
  return { failed, firstBytes: reads.map((read) => read.data[0]) };
}

describe.each(profileNames)("on %s, which needs the short waits", (profile) => {
  const cases = Object.keys(CLOCKS).flatMap((clock) => ["ready-pin", "poll"].map((wait) => [clock, wait]));

  test.each(cases)("the driver keeps them all, with a clock that is %s (%s)", (clock, wait) => {
    const faults = [{ kind: "program-fail", die: 1, block: 1, page: 2 }];
    const chip = new NandChip({ profile, blocks: 8, dies: 2, faults, shortWaits: true, onViolation: "throw" });
    const bus = patched(chip.bus, { now: () => CLOCKS[clock](chip.bus.now()) });
    for (const watches of [false, true]) {
      const driver = new NandDriver(bus, { wait, description: chip.hasParameterPage ? undefined : chip.description });
      if (watches) driver.watchForResets();
      expect(exercise(driver)).toEqual({ failed: [[1, 2]], firstBytes: [1, 1, 1, 1] });
      driver.erase(0, 2);
    }
  });
});

test.each(["mt29f2g08", "large-512g"])("the sequencer of %s takes the time that the checked cycles do", (profile) => {
  const [checked, sequenced] = [true, false].map((shortWaits) => {
    const chip = new NandChip({ profile, blocks: 8, dies: 2, shortWaits, onViolation: "throw" });
    exercise(new NandDriver(chip.bus, { sequencer: !shortWaits }));
    return [chip.bus.now(), chip.energy];
  });
  expect(sequenced).toEqual(checked);
});

describe("the driver waits only for what is owed", () => {
  function delaysOf(chipOptions, driverOptions, work) {
    const chip = new NandChip({ ...TINY, shortWaits: true, onViolation: "throw", ...chipOptions });
    const delays = [];
    const bus = patched(chip.bus, { delay: (ns) => delays.push(ns) && chip.bus.delay(ns) });
    const driver = new NandDriver(bus, driverOptions);
    const pause = (ns) => chip.bus.delay(ns);
    pause(1000);
    delays.length = 0;
    work(driver, pause);
    return delays;
  }
  const eraseAndPause = (ns) => (driver, pause) => {
    driver.submitErase({ die: 0, block: 1 });
    pause(ns);
    driver.drain(0);
  };

  test("by the chip's timing mode", () => {
    const slow = { profile: micron({ timing: { tWcNs: 100, tRcNs: 100 } }) };
    // tWHR and tRHW around a look at WP#, then tWB, and tWHR for the result.
    expect(delaysOf({}, {}, eraseAndPause(0))).toEqual([80, 100, 100, 80]);
    expect(delaysOf(slow, {}, eraseAndPause(0))).toEqual([120, 200, 200, 120]);
  });

  test("less the time that the host has spent elsewhere", () => {
    expect(delaysOf({}, {}, eraseAndPause(70))).toEqual([80, 100, 30, 80]);
    expect(delaysOf({}, {}, eraseAndPause(100))).toEqual([80, 100, 80]);
  });

  test("and not for the tWB of one die before it turns to another", () => {
    const delays = delaysOf({ dies: 2 }, {}, (driver) => {
      for (const die of [0, 1]) driver.submitErase({ die, block: 1 });
      driver.drain(0);
    });
    expect(delays).toEqual([80, 100, 80, 100, 80]);
  });
});

test("a description that claims a faster mode than the chip's is found out", () => {
  const chip = new NandChip({ profile: "sst-mlc8", blocks: 8 });
  const { driver } = rig({ profile: "sst-mlc8", blocks: 8 }, { description: { ...chip.description, timingMode: 3 } });
  expect(() => driver.erase(0, 1)).toThrow(/short-wait/);
});
