import { builtInProfile, profileNames } from "@nandlab/device";
import { expect, test } from "vitest";
import { openChip, saveChip } from "../src/cli/chip-image.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const SMALL = "run --chip toshiba-32mb --blocks 48";

function imageOf(config) {
  const image = scratchFile("chip.img");
  saveChip(openChip(config).chip, image);
  return image;
}

test.each(profileNames)("an image of %s resumes with the profile that it was made from", (name) => {
  const chip = builtInProfile(name);
  const image = imageOf({ chip, blocks: 64, dies: 2, endurance: 70, fidelity: "timing" });
  expect(openChip({ chip, image }).loaded).toBe(true);
});

test.each([
  ["geometry", "pagesPerBlock", 32],
  ["reliability", "eccBits", 2],
  ["timing", "tProgNs", 200_000],
])("a profile whose %s.%s was edited since the image was made is refused, not ignored", (section, key, value) => {
  const original = builtInProfile("mt29f2g08");
  const image = imageOf({ chip: original, blocks: 16 });
  const chip = { ...original, [section]: { ...original[section], [key]: value } };
  expect(() => openChip({ chip, chipFile: "mine.yaml", image })).toThrow(`another ${section}.${key} than mine.yaml`);
});

test("an image that cannot be saved at the end fails the run, and is no fault of the input", () => {
  const gone = `${scratchFile("gone")}/chip.img`;
  expect(() => saveChip(openChip({ blocks: 16 }).chip, gone)).toThrow(expect.objectContaining({ name: "RunError" }));
});

test("a profile that is quicker than its cells is told that it may do without them", async () => {
  const { cells, ...plain } = builtInProfile("mt29f2g08");
  const quick = { ...plain, chosen: [], timing: { ...plain.timing, tProgNs: 100_000, tProgMaxNs: 200_000 } };
  const refused = await nandlab("chips", scratchFile("chip.json", { ...quick, cells }));
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("leave out the cells section") });
  expect((await nandlab("chips", scratchFile("chip.json", quick))).code).toBe(0);
});

test("a dump that is shorter than the chip warns, with the block count that would fit it", async () => {
  const dump = scratchFile("in.bin", Buffer.alloc(2 * 16 * 528));
  const into = (blocks) =>
    nandlab(`dump import --chip toshiba-32mb --blocks ${blocks} --image`, scratchFile("i"), dump);
  expect(await into(8)).toMatchObject({ code: 0, stderr: expect.stringMatching(/2 of the chip's 8 .*--blocks 2/) });
  expect(await into(2)).toMatchObject({ code: 0, stderr: "" });
});

/** A write of 4 KiB each microsecond, far apart. */
const traceOf = (writes) =>
  scratchFile(
    "t.spc",
    Array.from({ length: writes }, (_, at) => `0,${at * 1e6},4096,w,${(at / 1e6).toFixed(6)}\n`).join(""),
  );

test("a trace that is far larger than the chip warns that its figures are a cache's", async () => {
  const warning = expect.stringContaining("does not fit the chip");
  expect((await nandlabJson(`${SMALL} --trace`, traceOf(120))).warnings).toContainEqual(warning);
  expect((await nandlabJson(`${SMALL} --trace`, traceOf(20))).warnings).not.toContainEqual(warning);
});

test("the summary says when latency is spent in the queue", async () => {
  expect((await nandlab(`${SMALL} --trace`, traceOf(20))).stdout).toMatch(/Waiting in the queue +9\d\.?\d?% /);
  expect((await nandlab(`${SMALL} --queue-depth 1 --trace`, traceOf(20))).stdout).not.toContain("Waiting");
});

test("a resumed run does not claim to have checked the image's earlier data", async () => {
  const image = scratchFile("chip.img");
  const run = () => nandlab(`${SMALL} --fill off --ops 5 --image`, image);
  expect((await run()).stdout).toContain("all live data after a remount");
  expect((await run()).stdout).toContain("all that this run wrote after a remount");
});

test("a warm-up that uses up the trace warns that nothing was measured", async () => {
  const warningsAfter = async (warmup) =>
    (await nandlabJson(`${SMALL} --warmup ${warmup} --trace`, traceOf(20))).warnings;
  expect(await warningsAfter(50)).toEqual([expect.stringContaining("ended in the warm-up, after 20 requests")]);
  expect((await warningsAfter(19)).join()).not.toContain("ended in the warm-up");
});
