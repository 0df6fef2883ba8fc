import { readFileSync } from "node:fs";
import { NandChip } from "@nandlab/device";
import { expect, test } from "vitest";
import { openStack } from "../../../packages/lab/src/stack/stack.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const CHIP = "--chip toshiba-32mb --blocks 96";

/** The byte sticks in service, or the chip's own redundancy would hide it. */
async function usedImage() {
  const image = scratchFile("chip.img");
  const early = [{ kind: "bad-block", block: 9 }];
  const late = [
    { kind: "program-fail", block: 20, page: 3 },
    { kind: "stuck-byte", block: 30, column: 17, value: 0 },
  ];
  await nandlabJson(`run ${CHIP} --ops 0 --fill off --faults`, scratchFile("early.json", early), "--image", image);
  await nandlabJson("run --ops 2000 --faults", scratchFile("late.json", late), "--image", image);
  return image;
}

test("inspect shows the wear, the bad blocks and the bad bytes that a run left", async () => {
  const image = await usedImage();
  const found = await nandlabJson("inspect", image);
  expect(found.badBlocks).toEqual([
    { die: 0, block: 9, kind: "factory" },
    { die: 0, block: 20, kind: "retired" },
  ]);
  expect(found.badBytes).toEqual([{ die: 0, block: 30, column: 17 }]);
  expect(found).toMatchObject({ consistent: true, ftl: { cleanStop: true, health: { readOnly: false } } });
  expect(found.wear.mean).toBeGreaterThan(1);
  expect(found.wear).toEqual(found.ftl.health.wear);

  const { stdout } = await nandlab("inspect", image);
  for (const text of ["1 from the factory: 9", "1 retired: 20", "column 17 in block 30", "█"]) {
    expect(stdout).toContain(text);
  }
});

test("an image that was cut off is inspected without being recovered", async () => {
  const { chip, ftl } = openStack({ chip: "toshiba-32mb", blocks: 96 });
  ftl.write(0, new Uint8Array(4096).fill(7));
  ftl.sync();
  chip.powerOff();
  const saved = chip.save();
  const image = scratchFile("chip.img", saved);
  const found = await nandlabJson("inspect", image);
  expect(found).toMatchObject({ consistent: true, ftl: { cleanStop: false, health: { livePages: 8 } } });
  expect(readFileSync(image).equals(saved)).toBe(true);
});

test("a sector beyond the ECC is a problem with a place, and exit 1", async () => {
  const { chip, ftl } = openStack({ chip: "toshiba-32mb", blocks: 96 });
  ftl.write(1024, new Uint8Array(512).fill(7));
  ftl.close();
  const starts = Array.from({ length: 96 }, (_, block) =>
    Buffer.from(chip.dumpBlock(0, block)).indexOf("\x07".repeat(99)),
  );
  const block = starts.findIndex((start) => start >= 0);
  const page = Math.floor(starts[block] / 528);
  chip.flipBits(0, block, page, [0, 100, 200, 300, 400, 500, 600, 700, 800]);
  const { code, stdout } = await nandlab("inspect", scratchFile("chip.img", chip.save()));
  expect(code).toBe(1);
  expect(stdout).toContain(`block ${block} page ${page}: the sector at byte 1024 is lost`);
});

test("a chip with no FTL shows its marks and its faults", async () => {
  const chip = new NandChip({ blocks: 16, dies: 2, faults: [{ kind: "bad-block", die: 1, block: 5 }] });
  const image = scratchFile("chip.img", chip.save());
  expect(await nandlabJson("inspect", image)).toMatchObject({
    ftl: null,
    consistent: null,
    badBlocks: [{ die: 1, block: 5, kind: "marked" }],
    faults: [{ kind: "bad-block" }],
  });
  expect((await nandlab("inspect", image)).stdout).toMatch(/1 marked: 1:5\nFTL +none: .*no nandlab FTL/);
});

test("a worn-out chip shows as read-only, at timing fidelity too", async () => {
  const image = scratchFile("chip.img");
  const { blocksRetired } = await nandlabJson(`endure ${CHIP} --endurance 8 --fidelity timing --image`, image);
  const found = await nandlabJson("inspect", image);
  expect(found).toMatchObject({ blocksRetired, consistent: true, ftl: { health: { readOnly: true } } });
});

test("a raw dump carries the FTL, its data and what it has learned to another chip", async () => {
  const [image, dump, copy] = [await usedImage(), scratchFile("chip.bin"), scratchFile("copy.img")];
  expect((await nandlab("dump export", image, dump)).code).toBe(0);
  expect((await nandlab("dump import", dump, CHIP.split(" "), "--image", copy)).code).toBe(0);
  const [before, after] = [await nandlabJson("inspect", image), await nandlabJson("inspect", copy)];
  expect(after).toMatchObject({ consistent: true, badBlocks: before.badBlocks, badBytes: before.badBytes });
  expect(after.ftl.health).toEqual(before.ftl.health);
});

test("a missing, foreign or truncated file is refused by its name", async () => {
  const whole = new NandChip({ blocks: 16 }).save();
  for (const path of [
    scratchFile("none.img"),
    scratchFile("a.img", "text"),
    scratchFile("b.img", whole.subarray(0, 99)),
  ]) {
    expect(await nandlab("inspect", path)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(path) });
  }
});
