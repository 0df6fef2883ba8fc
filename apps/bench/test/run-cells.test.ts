import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { nandlabJson, scratchFile } from "./support/nandlab.js";

const WORK = "--workload uniform --read-percent 30 --warmup 0 --ops 400 --blocks 48";

test.each(["mt29f2g08", "toshiba-32mb", "sst-mlc4", "sst-mlc8"])(
  "the stack reads back all that it wrote to the cells of %s",
  async (chip) => {
    const report = scratchFile("run.html");
    const result = await nandlabJson(`run --chip ${chip} --fidelity cells ${WORK} --report`, report);
    expect(result.verify).toMatchObject({ remounted: true, mismatches: 0, unreadable: 0 });
    expect([result.verify.checked > 300, result.flash.erases > 0, result.flash.violations]).toEqual([true, true, 0]);
    expect(result.cellVoltages.pages).toBeGreaterThan(10);
    expect(readFileSync(report, "utf8")).toContain("Cell voltage (mV)");
  },
);

test("a result has the energy of the measured part alone, and voltages only at cells fidelity", async () => {
  const { energyJoules, flash, cellVoltages } = await nandlabJson(`run ${WORK}`);
  const { total, ...parts } = energyJoules;
  // 3.3 V, 15 mA and 300 µs.
  expect(parts.program).toBeCloseTo(flash.programs * 3.3 * 0.015 * 300e-6, 9);
  expect(Object.values(parts).reduce((sum, part) => sum + part)).toBeCloseTo(total, 9);
  expect(cellVoltages).toBeNull();
});
