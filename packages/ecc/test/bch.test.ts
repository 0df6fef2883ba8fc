import fc from "fast-check";
import { expect, test } from "vitest";
import { Field } from "../src/field.js";
import { generatorPolynomial } from "../src/generator.js";
import { Bch } from "../src/index.js";
import { TableDivider } from "../src/table-divider.js";
import { flip, hex, seeded, sorted } from "./support.js";

const codes = fc.tuple(fc.integer({ min: 5, max: 15 }), fc.nat(), fc.boolean()).map(([m, seed, masked]) => {
  const random = seeded(seed);
  const t = 1 + random.below(Math.min(random.below(4) ? 10 : 80, Math.floor((2 ** m - 9) / m)));
  const most = (2 ** m - 1 - m * t) >> 3;
  return { m, t, dataBytes: random.below(3) ? 1 + random.below(most) : most, masked, seed };
});

const correct = (bch, read) => bch.correct(read.subarray(0, bch.dataBytes), read.subarray(bch.dataBytes));

test("in every field, up to t wrong bits of data and parity are corrected", () => {
  const property = fc.property(codes, (code) => {
    const bch = new Bch(code);
    const random = seeded(code.seed + 1);
    const data = random.bytes(code.dataBytes);
    const written = Buffer.concat([data, bch.encode(data)]);
    for (const count of [0, 1, random.below(code.t), code.t - 1, code.t, code.t, code.t]) {
      const bits = random.distinct(count, 8 * code.dataBytes + bch.parityBits).map((bit) => bit ^ 7);
      const read = flip(Uint8Array.from(written), bits);
      expect(correct(bch, read)).toEqual(sorted(bits));
      expect(hex(read)).toBe(hex(written));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test.each([
  [5, 1, 3],
  [5, 2, 2],
  [5, 3, 2],
  [6, 4, 4],
  [5, 5, 1],
  [6, 6, 3],
])("garbage is refused untouched or becomes a codeword within t bits: m = %i, t = %i", (m, t, dataBytes) => {
  const bch = new Bch({ m, t, dataBytes });
  const random = seeded(t);
  const rounds = 20_000;
  let accepted = 0;
  for (let round = 0; round < rounds; round++) {
    const read = random.bytes(dataBytes + bch.parityBytes);
    const before = hex(read);
    const bits = correct(bch, read);
    if (bits) {
      accepted++;
      expect(bits.length).toBeLessThanOrEqual(t);
      expect(correct(bch, read)).toEqual([]);
    }
    if (hex(flip(read, bits ?? [])) !== before) expect.fail(`${before} was changed in bits not listed`);
  }
  // The share accepted is that of all words which lie within t bits of a codeword.
  let sphere = 0;
  for (let i = 0, choices = 1; i <= t; choices *= (8 * dataBytes + bch.parityBits - i) / ++i) sphere += choices;
  const expected = (rounds * sphere) / 2 ** bch.parityBits;
  expect(Math.abs(accepted - expected)).toBeLessThan(4 * Math.sqrt(expected));
});

test("the SIMD encoder and the plain TypeScript one give the same parity", () => {
  const property = fc.property(codes, (code) => {
    const bch = new Bch({ ...code, masked: false });
    const data = seeded(code.seed).bytes(code.dataBytes);
    const parity = new Uint8Array(bch.parityBytes);
    new TableDivider(generatorPolynomial(Field.of(code.m), code.t), bch.parityBytes).divide(
      data,
      0,
      data.length,
      parity,
      0,
    );
    expect(hex(bch.encode(data))).toBe(hex(parity));
  });
  fc.assert(property, { seed: 2, numRuns: 150 });
});

test("parameters and lengths that do not fit are refused by name", () => {
  expect(() => new Bch({ m: 16, t: 4, dataBytes: 512 })).toThrow("m must be a whole number from 5 to 15, not 16");
  expect(() => new Bch({ m: 13, t: 4, dataBytes: 1024 })).toThrow(/dataBytes must be .* to 1017, not 1024/);
  expect(() => new Bch({ m: 5, t: 7, dataBytes: 1 })).toThrow(/t must be .* to 6, not 7/);
  expect(() => new Bch({ m: 13, t: 4, dataBytes: 512 }).encode(new Uint8Array(500))).toThrow(/512 bytes, not 500/);
});
