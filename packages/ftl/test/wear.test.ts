import { expect, test } from "vitest";
import { thrownBy, timingRig } from "./rig.js";

const chipCounts = (rig) =>
  Array.from({ length: rig.chip.description.blocks }, (_, block) => rig.chip.eraseCount(0, block));

test("with 90% static data and frequent remounts, the spread stays bounded and the counts are the chip's", () => {
  const rig = timingRig({ blocks: 384, geometry: { pagesPerBlock: 8 } }, { wearSpread: 8 });
  for (let round = 0; round < 1000; round++) {
    rig.churn(0.03, rig.pages / 10);
    rig.remount();
  }
  const counts = chipCounts(rig);
  expect(Math.min(...counts)).toBeGreaterThan(24);
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(2 * 8);
  expect(counts.map((_, block) => rig.ftl.blockInfo(0, block).eraseCount)).toEqual(counts);
});

test("without static levelling the same work leaves blocks unworn", () => {
  const rig = timingRig({ blocks: 128, geometry: { pagesPerBlock: 16 } }, { wearSpread: 1_000_000 });
  rig.churn(60, rig.pages / 10);
  expect(rig.ftl.counters.programsByCause.wear).toBe(0);
  expect(rig.ftl.health().wear.max - rig.ftl.health().wear.min).toBeGreaterThan(60);
});

test.each([true, false])(
  "with 90% static data, separation %s, life ends with the mean wear at 90% of the most",
  (separation) => {
    const rig = timingRig({ blocks: 256, geometry: { pagesPerBlock: 16 }, endurance: 150 }, { separation });
    expect(thrownBy(() => rig.churn(1000, rig.pages / 10)).code).toBe("read-only");
    const counts = chipCounts(rig);
    const mean = counts.reduce((sum, count) => sum + count) / counts.length;
    expect(mean / Math.max(...counts)).toBeGreaterThanOrEqual(0.9);
    expect(rig.ftl.health()).toMatchObject({ readOnly: true, livePages: rig.pages });
    expect(rig.ftl.health().lifeUsed).toBeGreaterThan(1);
    expect(rig.ftl.check()).toEqual([]);
  },
);
