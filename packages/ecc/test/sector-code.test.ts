import fc from "fast-check";
import { expect, test } from "vitest";
import { SectorCode } from "../src/index.js";
import { flip, hex, seeded, sorted } from "./support.js";

const PAGE = { sectors: 4, sectorBytes: 512, dataOffset: 0, checkOffset: 2060, crcBytes: 4, strength: 4 } as const;

const layouts = fc.record({
  sectors: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constant(32)),
  sectorBytes: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.constantFrom(512, 519, 1024)),
  crcBytes: fc.constantFrom(2, 3, 4),
  strength: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constantFrom(4, 24, 64)),
  dataOffset: fc.integer({ min: 0, max: 20 }),
  slack: fc.constantFrom(0, 3, 70_000),
  seed: fc.nat(),
});

function build(shape) {
  const { sectors, sectorBytes, dataOffset } = shape;
  const checkBytes = SectorCode.checkBytes(sectorBytes, shape.crcBytes, shape.strength);
  const checkOffset = dataOffset + sectors * sectorBytes + 1;
  const random = seeded(shape.seed);
  const page = new Uint8Array(checkOffset + sectors * checkBytes + shape.slack);
  page.set(random.bytes(checkOffset));
  const bitsOf = (sector, count) =>
    random
      .distinct(count, 8 * (sectorBytes + checkBytes))
      .map((bit) =>
        bit < 8 * sectorBytes
          ? 8 * (dataOffset + sector * sectorBytes) + bit
          : 8 * (checkOffset + sector * checkBytes - sectorBytes) + bit,
      );
  return { code: new SectorCode({ ...shape, checkOffset }), page, random, bitsOf };
}

test("up to t wrong bits in each sector are corrected and listed, whether or not it is marked lost", () => {
  const property = fc.property(layouts, (shape) => {
    const { code, page, random, bitsOf } = build(shape);
    const lost = random.below(2) * random.below(2 ** shape.sectors);
    code.encode(page, lost);
    const bits = Array.from({ length: shape.sectors }, (_, s) => bitsOf(s, random.below(shape.strength + 1))).flat();
    const read = flip(page.slice(), bits);
    expect(code.decode(read)).toBe(lost | 0);
    expect(code.uncorrectable).toBe(0);
    expect(Buffer.compare(read, page)).toBe(0);
    expect(sorted(code.flips.subarray(0, code.flipCount))).toEqual(sorted(bits));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("an erased page with up to t wrong bits reads as all FFh, with every sector lost and none uncorrectable", () => {
  const property = fc.property(layouts, (shape) => {
    const { code, page, bitsOf } = build(shape);
    flip(page.fill(0xff), bitsOf(0, shape.strength));
    expect(code.decode(page)).toBe((2 ** shape.sectors - 1) | 0);
    expect(code.uncorrectable).toBe(0);
    expect(page.every((byte) => byte === 0xff)).toBe(true);
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
});

test("written data of all FFh or all zeros is good, and a page that reads as all zeros is not", () => {
  const code = new SectorCode(PAGE);
  for (const value of [0, 0xff]) {
    const page = new Uint8Array(2112).fill(value);
    code.encode(page);
    expect(code.decode(page)).toBe(0);
  }
  expect(code.decode(new Uint8Array(2112))).toBe(0b1111);
  expect(code.uncorrectable).toBe(0b1111);
});

test("the CRC stops every wrong correction, and the sector stays as it was read", () => {
  // At t = 1 BCH alone would "correct" about half of these.
  for (const strength of [1, 2, 4, 8]) {
    const code = new SectorCode({ ...PAGE, strength });
    const random = seeded(strength);
    const page = random.bytes(2200);
    code.encode(page);
    for (let round = 0; round < 1500; round++) {
      const bits = random.distinct(strength + 1 + random.below(4), 4096).map((bit) => 4096 + bit);
      const read = flip(page.slice(), [...bits, 7]);
      expect([code.decode(read), code.uncorrectable, code.flipCount]).toEqual([0b10, 0b10, 1]);
      expect(Buffer.compare(flip(read, bits), page)).toBe(0);
    }
  }
});

test("data whose real CRC is all ones is not taken for lost", () => {
  const code = new SectorCode({ sectors: 1, sectorBytes: 2, dataOffset: 0, checkOffset: 2, crcBytes: 2, strength: 2 });
  const page = new Uint8Array(6);
  let substitutes = 0;
  let failures = 0;
  for (let value = 0; value < 65536; value++) {
    page.set([value >> 8, value & 255]);
    code.encode(page);
    if (hex(page.subarray(2, 4)) === "fffe") substitutes++;
    failures += code.decode(page) + code.decode(flip(page, [value % 44]));
  }
  expect({ substitutes, failures }).toEqual({ substitutes: 2, failures: 0 });
});

test("worstFlips is the count of the worst sector, without its padding", () => {
  const code = new SectorCode(PAGE);
  const page = seeded(3).bytes(2112);
  code.encode(page);
  code.decode(flip(page, [1, 4096, 4097, 5000, 8 * (2060 + 21), 9000, 9001]));
  expect([code.worstFlips, code.flipCount]).toEqual([3, 7]);
  code.decode(page);
  expect([code.worstFlips, code.flipCount]).toEqual([0, 0]);
});

test("a layout that cannot work is refused by name", () => {
  expect(() => new SectorCode({ ...PAGE, sectors: 33 })).toThrow(/sectors must be .* 1 to 32, not 33/);
  expect(() => new SectorCode({ ...PAGE, strength: 0 })).toThrow(/strength/);
  expect(() => new SectorCode({ ...PAGE, crcBytes: 5 as 4 })).toThrow(/crcBytes/);
  expect(() => new SectorCode({ ...PAGE, checkOffset: 2047 })).toThrow(/overlaps/);
  expect(() => SectorCode.checkBytes(4096, 4, 4)).toThrow(/smaller sectors/);
  expect(() => new SectorCode(PAGE).encode(new Uint8Array(2048))).toThrow(/2104 bytes, not 2048/);
});

test("a page longer than any chip's is protected like the others", () => {
  const shape = { sectors: 32, sectorBytes: 1024, crcBytes: 4, strength: 8, dataOffset: 200_000, slack: 0, seed: 5 };
  const { code, page, bitsOf } = build(shape);
  code.encode(page);
  const read = flip(page.slice(), bitsOf(31, 8));
  expect([code.decode(read), code.flipCount]).toEqual([0, 8]);
  expect(Buffer.compare(read, page)).toBe(0);
});
