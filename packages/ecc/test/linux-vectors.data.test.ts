import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Field } from "../src/field.js";
import { generatorPolynomial } from "../src/generator.js";
import { Bch, hammingEncode } from "../src/index.js";
import { flip, hex, sorted } from "./support.js";

function load(name) {
  if (!process.env.NANDLAB_DATA) throw new Error("Set NANDLAB_DATA to the folder that holds ecc/*.json");
  return JSON.parse(readFileSync(join(process.env.NANDLAB_DATA, "ecc", `${name}.json`), "utf8"));
}

describe.each(["bch_m13_t4_512", "bch_m13_t8_512", "bch_m14_t24_1024"])("%s", (name) => {
  const file = load(name);
  const { m, t, dataBytes } = file;

  test("the generator and the sizes are Linux's", () => {
    expect(generatorPolynomial(Field.of(m), t)).toBe(BigInt(file.generatorPoly));
    expect(new Bch({ m, t, dataBytes })).toMatchObject({ parityBits: file.eccBits, parityBytes: file.eccBytes });
  });

  describe.each([
    ["ecc", false],
    ["eccNand", true],
  ])("%s", (key, masked) => {
    const bch = new Bch({ m, t, dataBytes, masked });

    test("every parity is Linux's", () => {
      expect.hasAssertions();
      for (const vector of file.vectors) expect(hex(bch.encode(Buffer.from(vector.data, "hex")))).toBe(vector[key]);
    });

    test("the same wrong bits are found, and the same sectors given up", () => {
      expect.hasAssertions();
      for (const { vector, flips, result, errloc } of file.decode) {
        const written = file.vectors[vector].data + file.vectors[vector][key];
        const read = flip(Buffer.from(written, "hex"), flips);
        const found = bch.correct(read.subarray(0, dataBytes), read.subarray(dataBytes));
        expect(found).toEqual(result < 0 ? null : sorted(errloc));
        expect(hex(flip(flip(read, errloc), flips))).toBe(written);
      }
    });
  });
});

test("every Hamming code is Linux's, in both byte orders", () => {
  expect.hasAssertions();
  for (const vector of load("hamming_256").vectors) {
    const data = Buffer.from(vector.data, "hex");
    expect(hex(hammingEncode(data))).toBe(vector.eccLinux);
    expect(hex(hammingEncode(data, "smartmedia"))).toBe(vector.eccSmartMedia);
  }
});
