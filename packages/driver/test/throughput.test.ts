import { describe, expect, test, vi } from "vitest";
import { micron, rig } from "./support/rig.js";

const PAGES = 64;
const RAW_BYTES = 2112;
const [T_R, T_PROG, T_CACHE] = [25_000, 300_000, 3000];
/** By cycle time, which sets the timing mode: tRR, then tRHW, tWHR and tRHW around the closing status. */
const READ_WAITS_NS = { 30: 20 + 100 + 80 + 100, 50: 40 + 200 + 120 + 200 };
const pages = Array.from({ length: PAGES }, (_, page) => page);

/** Simulated nanoseconds for each page of a block. */
function measure(cycleNs, options) {
  const { chip, driver, write, reads } = rig(
    { blocks: 4, profile: micron({ timing: { tWcNs: cycleNs, tRcNs: cycleNs } }) },
    options,
  );
  const perPage = (work) => {
    const startNs = chip.bus.now();
    work();
    return (chip.bus.now() - startNs) / PAGES;
  };
  return {
    programEndedBy10h: perPage(() => driver.programRun(pages.map((page) => write(1, page)))),
    programDrained: perPage(() => {
      for (const page of pages) driver.submitProgram(write(2, page));
      driver.drain(0);
    }),
    read: perPage(() => driver.readPages(0, 1, reads(pages))),
  };
}

const expectWithinOnePercent = (actual, expected) => expect(Math.abs(actual / expected - 1)).toBeLessThan(0.01);

describe.each(["ready-pin", "poll"])("waiting by %s", (wait) => {
  test.each([30, 50])(
    "cache program and cache read are within one percent of their closed forms at %i ns cycles",
    (cycleNs) => {
      const transferNs = RAW_BYTES * cycleNs;
      const cached = measure(cycleNs, { wait });
      // Only the first load, and the first array read, are not hidden behind other work.
      expectWithinOnePercent(cached.programEndedBy10h, T_CACHE + T_PROG + transferNs / PAGES);
      expectWithinOnePercent(cached.programDrained, T_CACHE + T_PROG + transferNs / PAGES);
      expectWithinOnePercent(cached.read, T_CACHE + transferNs + T_R / PAGES);
      const plain = measure(cycleNs, { wait, cache: false });
      expectWithinOnePercent(plain.programDrained, transferNs + T_PROG);
      expectWithinOnePercent(plain.read, T_R + transferNs + READ_WAITS_NS[cycleNs]);
    },
  );
});

test("cache programming gains 33 to 36% at 50 ns cycles", () => {
  const gain = measure(50, { cache: false }).programEndedBy10h / measure(50, {}).programEndedBy10h - 1;
  expect(gain).toBeGreaterThan(0.33);
  expect(gain).toBeLessThan(0.36);
});

test("four dies program at the same time", () => {
  const [one, four] = [1, 4].map((dies) => {
    const { chip, driver, write } = rig({ blocks: 4, dies });
    const startNs = chip.bus.now();
    driver.programRun(pages.flatMap((page) => Array.from({ length: dies }, (_, die) => write(1, page, die))));
    return (dies * PAGES) / (chip.bus.now() - startNs);
  });
  expect(four / one).toBeGreaterThan(3.9);
});

test("draining after each page soon takes only a few status reads, and wastes under 1% of the time", () => {
  const { chip, bus, driver, write } = rig({ blocks: 4 });
  const programBlock = (block) => {
    for (const page of pages) {
      driver.submitProgram(write(block, page));
      driver.drain(0);
    }
  };
  programBlock(1);
  const [statusReads, startNs] = [vi.spyOn(bus, "read"), chip.bus.now()];
  programBlock(2);
  expect(statusReads.mock.calls.length / PAGES).toBeLessThan(6);
  expectWithinOnePercent((chip.bus.now() - startNs) / PAGES, RAW_BYTES * 30 + T_CACHE + T_PROG);
});
