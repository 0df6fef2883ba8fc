import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { DeviceError, NandChip } from "@nandlab/device";
import { loadChip, loadDump, saveChip, saveDump } from "@nandlab/device/node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { coded, scratch } from "./files.js";
import { blank, Host, pattern, TINY } from "./host.js";

const data = pattern(528);

/** A chip with a past: wear, defects of every kind, a torn page and a half-erased block. */
function usedChip() {
  const faults = [
    { kind: "bad-block", block: 9 },
    { kind: "stuck-byte", rate: 0.3 },
    { kind: "program-fail", nth: 6 },
    { kind: "erase-fail", rate: 0.3 },
  ];
  const host = new Host({ ...TINY, dies: 2, seed: 5, endurance: 10, junkStatus: true, faults });
  host.bus.select(1);
  for (let cycle = 0; cycle < 9; cycle++) host.erase(0);
  for (const block of [1, 2]) host.program(block, 3, data);
  host.load(1, 4, data).cutAfter(200_000).startErase(2).cutAfter(1e6);
  host.chip.age({ hours: 100, celsius: 55 });
  return host;
}

/** Rewrites the checksum with zlib's CRC-32, which ends a gzip stream. */
function resealed(image) {
  image.set(gzipSync(image.subarray(16)).subarray(-8, -4), 12);
  return image;
}

test("a loaded chip goes on exactly as the saved one does", () => {
  const original = usedChip();
  const copy = new Host(NandChip.load(original.chip.save(), { junkStatus: true }));
  const [future, copyFuture] = [original, copy].map((host) => {
    host.bus.select(1);
    const reads = [host.read(1, 4), host.read(1, 4), host.read(2, 3), host.read(9, 0)];
    const programs = [
      host.program(1, 4, data),
      host.program(1, 0, data),
      host.program(2, 0, data),
      host.program(3, 0, data),
    ];
    return [reads, programs, Array.from({ length: 8 }, () => host.erase(0)), host.broken, host.chip.save()];
  });
  expect(copyFuture).toEqual(future);
  expect(copy.broken).toEqual(["program-torn-page", "page-order", "program-half-erased-block"]);
  expect(copy.chip.eraseCount(1, 0)).toBe(17);
});

test("saving in the middle of an erase leaves the erase to be torn later", () => {
  const host = new Host(TINY);
  host.program(0, 0, data);
  const image = host.startErase(0).chip.save();
  expect(host.cutAfter(1000).read(0, 0)).toEqual(data);
  expect(new Host(NandChip.load(image)).read(0, 0)).toEqual(blank(528));
});

test("giving a resumed chip the same fault file again doubles nothing", () => {
  const faults = [
    { kind: "bad-block", block: 9 },
    { kind: "erase-fail", rate: 0.3 },
  ];
  expect(NandChip.load(new NandChip({ ...TINY, faults }).save(), { faults }).faults).toEqual(faults);
});

test("a truncated, foreign, newer or damaged image is refused as such", () => {
  const image = usedChip().chip.save();
  const load = (bytes) => () => NandChip.load(bytes);
  for (const length of [0, 5, 23, 24, image.length - 1])
    expect(load(image.slice(0, length))).toThrow(coded("image-truncated"));
  expect(load(data)).toThrow(coded("image-foreign"));
  expect(load(image.with(8, 3))).toThrow(coded("image-newer"));
  expect(load(image.with(-1, ~image.at(-1)))).toThrow(coded("image-corrupt"));
  expect(load(Uint8Array.of(...image, 0))).toThrow(coded("image-corrupt"));
  expect(resealed(image.slice())).toEqual(image);
});

test("damage behind a good checksum gives a chip or a DeviceError", () => {
  const image = usedChip().chip.save();
  fc.assert(
    fc.property(fc.integer({ min: 24, max: image.length - 1 }), fc.nat(255), (index, byte) => {
      try {
        NandChip.load(resealed(image.with(index, byte))).dumpBlock(0, 1);
      } catch (error) {
        expect(error).toBeInstanceOf(DeviceError);
      }
    }),
    { seed: 4, numRuns: 400 },
  );
});

test("a file is replaced whole, through a link, with nothing left beside it", () => {
  const folder = scratch();
  writeFileSync(join(folder, "chip.img"), "old");
  symlinkSync("chip.img", join(folder, "link.img"));
  const { chip } = usedChip();
  saveChip(join(folder, "link.img"), chip);
  expect(loadChip(join(folder, "chip.img")).save()).toEqual(chip.save());
  expect(lstatSync(join(folder, "link.img")).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder).sort()).toEqual(["chip.img", "link.img"]);
});

test("a save that fails half-way leaves the old file", () => {
  const folder = scratch();
  const path = join(folder, "chip.bin");
  writeFileSync(path, "old");
  const chip = new NandChip(TINY);
  chip.dumpBlock = (_die, block) => {
    if (block === 5) throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
    return data;
  };
  expect(() => saveDump(path, chip)).toThrow(`cannot write "${path}": no space left on device`);
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["chip.bin"], "old"]);
});

test("errors about a file name it", () => {
  const folder = scratch();
  writeFileSync(join(folder, "notes.txt"), "some notes");
  expect(() => loadChip(join(folder, "notes.txt"))).toThrow(/notes\.txt: this is not a nandlab chip image/);
  expect(() => loadChip(join(folder, "none"))).toThrow(/cannot read ".*none": no such file/);
  expect(() => saveChip(folder, new NandChip(TINY))).toThrow(coded("file-access"));
});

test("a dump is each page and then its spare area, die after die, and goes back in without wear", () => {
  const path = join(scratch(), "chip.bin");
  const host = new Host({ ...TINY, dies: 2, faults: [{ kind: "bad-block", block: 1 }] });
  host.bus.select(1);
  host.program(2, 3, data);
  saveDump(path, host.chip);
  const expected = blank(2 * 16 * 8 * 528);
  expected[8 * 528 + 512] = expected[9 * 528 + 512] = 0;
  expected.set(data, (18 * 8 + 3) * 528);
  expect(readFileSync(path).equals(expected)).toBe(true);

  const copy = new Host({ ...TINY, dies: 2 });
  loadDump(path, copy.chip);
  expect([copy.chip.counters.programs, copy.chip.eraseCount(1, 2), copy.read(1, 0)[512]]).toEqual([0, 0, 0]);
  copy.bus.select(1);
  expect(copy.read(2, 3)).toEqual(data);
  for (const page of [4, 2]) copy.program(2, page, data);
  expect(copy.broken).toEqual(["page-order"]);
});

test.each([
  [8 * 512, "without --oob"],
  [529, "cut short"],
  [129 * 528, "129 pages and the chip 128"],
  [0, "empty"],
])("a dump of %i B is refused, and the chip left as it was", (length, reason) => {
  const path = join(scratch(), "chip.bin");
  writeFileSync(path, new Uint8Array(length));
  const chip = new NandChip(TINY);
  expect(() => loadDump(path, chip)).toThrow(reason);
  expect(chip.save()).toEqual(new NandChip(TINY).save());
});
