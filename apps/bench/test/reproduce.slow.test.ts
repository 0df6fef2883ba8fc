import { readFileSync } from "node:fs";
import { builtInProfile } from "@nandlab/device";
import { expect, test } from "vitest";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const named = (rows, name) => rows.find((row) => row.name === name);

test("every figure of the sources holds, each says how it was got, and the report draws the distributions", async () => {
  const report = scratchFile("sources.html");
  const { ok, rows, tables } = await nandlabJson("reproduce --report", report);
  expect([ok, rows.filter((row) => !row.ok)]).toEqual([true, []]);
  const published = {
    "spread without verify": 2.6,
    "spread with verify": 1.2,
    "program time": 400,
    "erase of the chip": 5,
  };
  for (const [name, figure] of Object.entries(published)) {
    const row = named(rows, `Toshiba: ${name}`);
    expect(row).toMatchObject({ published: figure, kind: "measured", fitted: true });
    expect(Math.abs(row.measured / figure - 1)).toBeLessThan(0.1);
  }
  expect(named(rows, "Toshiba: page access")).toMatchObject({ kind: "set", measured: 8.5 });
  expect(named(rows, "SST: source-line drop").measured).toBeCloseTo(336, 0);
  expect(rows.filter(({ name }) => name.startsWith("seek-"))).toHaveLength(5);
  expect(tables.at(-1).head).toEqual(expect.arrayContaining(["fresh", "worn", "slow process"]));

  const page = readFileSync(report, "utf8");
  expect(page.match(/Cell voltage \(mV\)/g).length).toBeGreaterThanOrEqual(5);
  expect(page).not.toMatch(/NaN|undefined|<script|(src|href)="http/);
});

test("with an edited profile the figures move, and a row that is off gives exit 1", async () => {
  const profile = builtInProfile("toshiba-32mb");
  profile.cells.cell.programSigmaMv = 250;
  const { code, stdout } = await nandlab("reproduce --seed 2 --chip", scratchFile("mine.json", profile));
  expect(code).toBe(1);
  expect(stdout).toMatch(/spread without verify +2.6 V +1.8\d* V +measured, fitted +OFF/);
  expect(stdout).toMatch(/page access +8.5 µs +8.5 µs +set +ok/);
});

test.each([
  [{ ...builtInProfile("toshiba-32mb"), name: "other" }, 'no source describes "other"'],
  [{ ...builtInProfile("toshiba-32mb"), cells: undefined, chosen: [] }, "need cells in the profile"],
])("a profile that the experiments cannot use is refused", async (profile, reason) => {
  const { code, stderr } = await nandlab("reproduce --chip", scratchFile("mine.json", profile));
  expect([code, stderr]).toEqual([2, expect.stringContaining(reason)]);
});
