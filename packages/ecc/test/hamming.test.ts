import { expect, test } from "vitest";
import { hammingCorrect, hammingEncode } from "../src/index.js";
import { flip, hex, seeded } from "./support.js";

const ORDERS = ["linux", "smartmedia"] as const;
const written = (order) => {
  const data = seeded(1).bytes(256);
  return Uint8Array.from([...data, ...hammingEncode(data, order)]);
};
const correct = (read, order) => hammingCorrect(read.subarray(0, 256), read.subarray(256), order);

test.each(ORDERS)("any one wrong bit of data or code is corrected, in %s order", (order) => {
  const page = written(order);
  expect(correct(page, order)).toEqual([]);
  for (let bit = 0; bit < 8 * 259; bit++) {
    const read = flip(page.slice(), [bit]);
    expect(correct(read, order)).toEqual([bit]);
    expect(hex(read)).toBe(hex(page));
  }
});

test.each(ORDERS)("two wrong bits are detected and left alone, in %s order", (order) => {
  const page = written(order);
  const random = seeded(2);
  for (let round = 0; round < 2000; round++) {
    // Bits 0 and 1 of the last byte are unused.
    const bits = random.distinct(2, 8 * 259 - 2).map((bit) => (bit < 8 * 258 ? bit : bit + 2));
    const read = flip(page.slice(), bits);
    expect(correct(read, order)).toBeNull();
    expect(hex(flip(read, bits))).toBe(hex(page));
  }
});

test("an erased page has a valid code", () => {
  expect(hex(hammingEncode(new Uint8Array(256).fill(0xff)))).toBe("ffffff");
});

test("a wrong length or order is refused", () => {
  expect(() => hammingEncode(new Uint8Array(512))).toThrow("data must be 256 bytes, not 512");
  expect(() => hammingEncode(new Uint8Array(256), "sm" as "linux")).toThrow(/order must be/);
});
