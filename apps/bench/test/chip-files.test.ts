import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { builtInProfile } from "@nandlab/device";
import { expect, test } from "vitest";
import { stringify } from "yaml";
import { openChip, saveChip } from "../src/cli/chip-image.js";
import { readChipFiles } from "../src/cli/chip-options.js";
import { scratchFile } from "./support/nandlab.js";

const FAULTS = "faults:\n  - kind: bad-block\n    block: 9\n  - kind: erase-fail\n    block: 7\n";

test("a fault file in UTF-16 with CRLF gives the same faults", async () => {
  const saved = Buffer.from(`\ufeff${FAULTS.replaceAll("\n", "\r\n")}`, "utf16le");
  const { faults } = await readChipFiles({ faults: scratchFile("f.yaml", saved) });
  expect(faults).toEqual([
    { kind: "bad-block", block: 9 },
    { kind: "erase-fail", block: 7 },
  ]);
});

test("a wrong key or value is refused with its file and line", async () => {
  const read = (text) => readChipFiles({ faults: scratchFile("f.yaml", text) });
  await expect(read(FAULTS.replace("block: 7", "blok: 7"))).rejects.toThrow(/f\.yaml, line 5: .*did you mean "block"/);
  await expect(read(FAULTS.replace("block: 9", "block: -9"))).rejects.toThrow(/f\.yaml, line 3: /);
  await expect(read('[\n{"kind": "bad-block", "block": 1},\n{"kind": "bad-block"}\n]')).rejects.toThrow(
    /line 3: fault 2/,
  );

  const profile = stringify(builtInProfile("mt29f2g08")).replace("tProgNs", "tProg");
  const line = profile.split("\n").findIndex((text) => text.includes("tProg:")) + 1;
  await expect(readChipFiles({ chip: scratchFile("c.yaml", profile) })).rejects.toThrow(`c.yaml, line ${line}: `);
});

test("a fault beyond the chip names its file", async () => {
  const config = await readChipFiles({ faults: scratchFile("f.yaml", FAULTS), blocks: 8 });
  expect(() => openChip(config)).toThrow(/f\.yaml: fault 1 .*block 9/);
});

test("an image is resumed if it exists, and a flag that contradicts it is refused", () => {
  const image = scratchFile("chip.img");
  const first = openChip({ image, blocks: 16 });
  expect(first.loaded).toBe(false);
  saveChip(first.chip, image);
  expect(readdirSync(dirname(image))).toEqual(["chip.img"]);
  expect(openChip({ image })).toMatchObject({ loaded: true, chip: { description: { blocks: 16 } } });
  expect(() => openChip({ image, blocks: 32 })).toThrow("was made with --blocks 16, not 32");
  expect(() => openChip({ image, fidelity: "timing" })).toThrow("--fidelity bytes, not timing");
});

test("a foreign, empty or truncated image is refused and left untouched", () => {
  const whole = openChip({ blocks: 16 }).chip.save();
  for (const bytes of [Buffer.from("my thesis"), Buffer.alloc(0), Buffer.from(whole.subarray(0, whole.length - 1))]) {
    const image = scratchFile("chip.img", bytes);
    expect(() => openChip({ image })).toThrow(/chip\.img: /);
    expect(readFileSync(image)).toEqual(bytes);
  }
});
