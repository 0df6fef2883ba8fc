import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { NandDriver } from "@nandlab/driver";
import { expect, test } from "vitest";
import { nameplate } from "./support/rig.js";

const folder = process.env.NANDLAB_DATA;
if (!folder) throw new Error("set NANDLAB_DATA to the folder of reference data");
const text = (...path) => readFileSync(join(folder, ...path), "utf8");
const bytes = (hex) => Buffer.from(hex.replace(/\s/g, ""), "hex");
const pages = JSON.parse(text("onfi", "expected.json"));

test("every parameter page has its expected fields", () => {
  const files = readdirSync(join(folder, "onfi")).filter((name) => name.endsWith(".hex"));
  expect(pages.map(({ model }) => `${model}.hex`).sort()).toEqual(files.sort());
});

test.each(pages)("the parameter page of $model gives its geometry, limits and times", (listed) => {
  const page = bytes(text("onfi", `${listed.model}.hex`));
  const { chip, identity } = new NandDriver(nameplate([page[64], 0], page));
  const { model, pageBytes, spareBytes, pagesPerBlock, rowCycles, columnCycles, maxBadBlocks, endurance } = listed;
  expect(identity).toMatchObject({ source: "parameter-page", parameterPageCopy: 0 });
  expect(chip).toMatchObject({
    ...{ model, pageBytes, spareBytes, pagesPerBlock, rowCycles, columnCycles, maxBadBlocks, endurance },
    blocks: listed.blocksPerLun * listed.luns,
    partialPrograms: listed.nop,
    tProgMaxNs: listed.tProgUs * 1000,
    tBersMaxNs: listed.tBersUs * 1000,
    tRMaxNs: listed.tRUs * 1000,
  });
  // FFh points to the extended page, which the dump lacks. It must not be taken for 255 bits.
  if (listed.eccBits === 0xff) expect(chip).toMatchObject({ eccBits: 32, eccStepBytes: 1024 });
  else expect(chip.eccBits).toBe(listed.eccBits);
});

test.each([
  ["MT29F32G08ABCDBJ4", { readLevels: 10, tCcsNs: 200, timingMode: 0 }],
  ["MT29F8G08ABACAWP", { readLevels: 1, tCcsNs: 100, timingMode: 0 }],
  ["S34ML01G1", { readLevels: 1, tCcsNs: 100, timingMode: 4 }],
])("the parameter page of %s gives its read retries and short waits", (model, facts) => {
  const page = bytes(text("onfi", `${model}.hex`));
  expect(new NandDriver(nameplate([page[64], 0], page)).chip).toMatchObject(facts);
});

test.each(JSON.parse(text("read-id.json")))("the ID of $name gives its geometry, whatever follows it", (entry) => {
  const { name: _name, id, source: _source, ...listed } = entry;
  // The programmer's table gives 1 Gb parts a third row cycle, which they ignore. Linux sends two up to 65,536 pages.
  if (listed.rowCycles && listed.totalBytes / listed.pageBytes <= 65_536) listed.rowCycles = 2;
  for (const filler of ["", "00".repeat(8), "ff".repeat(8)]) {
    const { chip } = new NandDriver(nameplate(bytes(id + filler)));
    const blockBytes = chip.pageBytes * chip.pagesPerBlock;
    expect({ ...chip, blockBytes, totalBytes: blockBytes * chip.blocks, eccStep: chip.eccStepBytes }).toMatchObject(
      listed,
    );
  }
});
