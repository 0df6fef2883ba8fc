import fc from "fast-check";
import { expect, test } from "vitest";
import { Bch, SectorCode } from "../src/index.js";
import { hex, seeded } from "./support.js";

/** One bit at a time, sharing nothing with the code under test. */
function remainderOf(bytes, bits, polynomial) {
  const top = 1n << BigInt(polynomial.toString(2).length - 1);
  let rest = 0n;
  for (let i = 0; i < bits; i++) {
    rest = (rest << 1n) | BigInt((bytes[i >> 3] >> (7 - (i & 7))) & 1);
    if (rest & top) rest ^= polynomial;
  }
  return rest;
}

test.each([
  [512, 4, 4, 13, 0x19aa5735fn],
  [512, 2, 4, 13, 0x11021n],
  [519, 4, 8, 13, 0x19aa5735fn],
  [1024, 4, 24, 14, 0x19aa5735fn],
  [518, 3, 2, 13, 0x1864cfbn],
  [10, 2, 4, 7, 0x11021n],
] as const)(
  "%i bytes with a CRC of %i at t = %i are stored as documented",
  (sectorBytes, crcBytes, t, m, polynomial) => {
    const code = new SectorCode({
      sectors: 1,
      sectorBytes,
      dataOffset: 0,
      checkOffset: sectorBytes,
      crcBytes,
      strength: t,
    });
    const dataBytes = sectorBytes + crcBytes;
    const raw = new Bch({ m, t, dataBytes });
    const masked = new Bch({ m, t, dataBytes, masked: true });
    expect(SectorCode.checkBytes(sectorBytes, crcBytes, t)).toBe(crcBytes + raw.parityBytes);
    for (const lost of [0, 1]) {
      const page = seeded(t).bytes(dataBytes + raw.parityBytes);
      code.encode(page, lost);
      const message = page.subarray(0, dataBytes);
      expect(hex(page.subarray(dataBytes))).toBe(hex(masked.encode(message)));
      if (lost) expect(hex(message.subarray(sectorBytes))).toBe("ff".repeat(crcBytes));
      else
        expect(remainderOf([...message, ...raw.encode(message)], 8 * dataBytes + raw.parityBits, polynomial)).toBe(0n);
    }
  },
);

test("a page gets the same check bytes in SIMD as, inside a far larger buffer, in plain TypeScript", () => {
  const large = new Uint8Array(2 ** 21);
  const shapes = fc.record({
    sectors: fc.integer({ min: 1, max: 32 }),
    sectorBytes: fc.constantFrom(1, 7, 8, 511, 512, 512, 512, 513),
    strength: fc.constantFrom(1, 4, 4, 4, 7, 8, 16, 30),
    dataOffset: fc.integer({ min: 2048, max: 2070 }),
  });
  const property = fc.property(shapes, fc.nat(), (shape, seed) => {
    const code = new SectorCode({ ...shape, checkOffset: 3, crcBytes: 4 });
    const page = seeded(seed).bytes(shape.dataOffset + shape.sectors * shape.sectorBytes);
    large.set(page);
    code.encode(page);
    code.encode(large);
    expect(Buffer.compare(page, large.subarray(0, page.length))).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a wrong bit is noticed in every place of a page's check bytes, and none beside them", () => {
  const code = new SectorCode({
    sectors: 4,
    sectorBytes: 512,
    dataOffset: 0,
    checkOffset: 2060,
    crcBytes: 4,
    strength: 4,
  });
  const page = seeded(1).bytes(2112);
  code.encode(page);
  for (let bit = 8 * 2048; bit < 8 * 2112; bit++) {
    page[bit >> 3] ^= 1 << (bit & 7);
    expect([code.decode(page), code.flipCount]).toEqual([0, bit >= 8 * 2060 && bit < 8 * 2104 ? 1 : 0]);
  }
});
