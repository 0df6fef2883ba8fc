import type { ChipOptions } from "@nandlab/device";
import { expect, test } from "vitest";
import { Peripherals } from "../src/board/peripherals.js";
import { rig } from "./support/rig.js";

function pageRig(options?: ChipOptions) {
  const { chip, board } = rig(options);
  const io = new Peripherals(board);
  io.watchdog.restart();
  return { chip, pages: io.pages, found: new Uint8Array(io.pages.pageBytes) };
}

const pattern = (length: number): Uint8Array => Uint8Array.from({ length }, (_, index) => index * 7);

test.each(["mt29f2g08", "toshiba-32mb", "sst-mlc4", "sst-mlc8", "large-512g"])(
  "on %s a page reads back through a bit error, and the mark's column stays clear",
  (profile) => {
    const { chip, pages, found } = pageRig({ profile, dies: 1 });
    const { pageBytes, badBlockMarkOffset } = chip.description;
    expect(pages.program(0, pattern(pageBytes))).toBe(0);
    expect(chip.dumpBlock(0, 0)[pageBytes + badBlockMarkOffset]).toBe(0xff);
    chip.flipBits(0, 0, 0, [77]);
    expect(pages.read(0, 0, found)).toBeGreaterThanOrEqual(1);
    expect(found).toEqual(pattern(pageBytes));
  },
);

test("four wrong bits in a step are corrected, and five are -1", () => {
  const { chip, pages } = pageRig();
  const part = new Uint8Array(4);
  pages.program(0, pattern(2048));
  chip.flipBits(0, 0, 0, [80, 81, 90, 100]);
  expect([pages.read(0, 10, part), ...part]).toEqual([4, 70, 77, 84, 91]);
  chip.flipBits(0, 0, 0, [500]);
  expect(pages.read(0, 10, part)).toBe(-1);
});

test("an erased page with a few flipped bits reads FFh, and one that was programmed with FFh is not erased", () => {
  const { chip, pages, found } = pageRig();
  pages.program(0, new Uint8Array(2048).fill(0xff));
  chip.flipBits(0, 0, 1, [1, 2, 3, 9000]);
  expect([pages.isErased(0), pages.isErased(1)]).toEqual([false, true]);
  expect([pages.read(0, 0, found), ...new Set(found)]).toEqual([0, 0xff]);
  expect([pages.read(1, 0, found), ...new Set(found)]).toEqual([4, 0xff]);
});

test("a second die is more blocks, with its own bad ones", () => {
  const { chip, pages } = pageRig({ dies: 2, faults: [{ kind: "bad-block", die: 1, block: 2 }] });
  expect(pages.blocks).toBe(16);
  expect([pages.isBad(2), pages.isBad(10), pages.erase(10), pages.erase(11)]).toEqual([false, true, -1, 0]);
  expect([chip.eraseCount(0, 3), chip.eraseCount(1, 3)]).toEqual([0, 1]);
});

test("a block that was marked is bad, and one with a flipped bit in its mark is not", () => {
  const { chip, pages } = pageRig();
  pages.program(64 + 5, pattern(2048));
  pages.markBad(1);
  chip.flipBits(0, 2, 0, [8 * 2048]);
  expect([pages.isBad(1), pages.isBad(2)]).toEqual([true, false]);
});
