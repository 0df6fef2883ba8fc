import fc from "fast-check";
import { expect, test } from "vitest";
import { PageLayout } from "../../src/cells/layout.js";
import { bitsOfLevel, levelOfCell, storeLevel } from "../../src/cells/level-code.js";
import { PageCells } from "../../src/cells/page-cells.js";
import { PlainKernels } from "../../src/cells/plain-kernels.js";
import { SimdKernels, sharedKernels } from "../../src/cells/simd-kernels.js";
import { solveSourceLine } from "../../src/cells/source-line.js";
import { upperTail } from "../../src/cells/statistics.js";
import { pattern } from "../host.js";
import { CHIPS, edited, upTo } from "./bench.js";

const both = [new PlainKernels(), new SimdKernels()];
const word = fc.oneof(fc.integer({ min: -32768, max: 32767 }), fc.constantFrom(-32768, -32767, 0, 32767));
const gain = fc.integer({ min: -32767, max: 32767 });
const COUNT = 64;
const words = fc.array(word, { minLength: COUNT, maxLength: COUNT });

test("chips run the SIMD loops", () => {
  expect(sharedKernels()).toBeInstanceOf(SimdKernels);
});

test("each SIMD loop gives exactly what its TypeScript twin does, also where values saturate", () => {
  const seed = fc.oneof(fc.integer(), fc.constantFrom(0, -1, 0xfffc, 0x3ffff));
  const inputs = [words, words, words, word, word, gain, seed, fc.integer({ min: 0, max: 4 })];
  const property = fc.property(...inputs, (cells, offsets, targets, level, other, gain, seed, mode) => {
    const [plain, simd] = both.map((kernels) => {
      kernels.cells.set(cells);
      kernels.offsets.set(offsets);
      kernels.targets.set(targets);
      kernels.scatter(kernels.cells, COUNT, mode, level, gain, seed, other);
      kernels.beginLoop(COUNT);
      const results = [kernels.highest(kernels.cells, COUNT), kernels.lead(COUNT, level)];
      for (const drive of [other, level]) results.push(kernels.pulse(COUNT, drive, gain, seed));
      results.push(kernels.anyBelow(COUNT, other), kernels.cells.slice(0, COUNT), kernels.targets.slice(0, COUNT));
      kernels.compare(COUNT, other);
      kernels.load(COUNT, level);
      return [...results, kernels.bytes.slice(0, COUNT / 8), kernels.targets.slice(0, COUNT)];
    });
    expect(simd).toEqual(plain);
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test.each(CHIPS)("a page of %s ends with the same voltages and bits through either set of loops", (name) => {
  const { cells, geometry } = edited(name);
  const layout = new PageLayout(cells, { ...geometry, storedBytes: geometry.pageBytes + geometry.spareBytes });
  const data = pattern(layout.storedBytes);
  const job = { ...cells.program, kind: "program", data, noiseSeed: 5, blocked: [], cutNs: Infinity };
  const history = { erasedMv: -2500, steps: [{ ...job, wear: 1, hours: 0 }] };
  const [plain, simd] = both.map((kernels) => {
    const page = new PageCells(kernels, layout, 1);
    const result = page.replay(history, 7);
    page.expose(history, 7, { wear: 1, hours: 1e7, disturbFloorMv: -900, cycle: 3 });
    const bytes = new Uint8Array(layout.storedBytes);
    const flags = page.sensor.read(bytes, 9, 0, 30);
    return { result, flags, bytes, voltages: kernels.cells.slice(0, layout.count) };
  });
  expect(plain.result.passed).toBe(true);
  expect(simd).toEqual(plain);
});

test("drawn voltages are normal, far into the tails", () => {
  const kernels = both[1];
  const beyond = [0, 0, 0, 0];
  for (let seed = 1; seed <= 100; seed++) {
    kernels.scatter(kernels.cells, 16384, 0, 0, Math.round(1000 * 8 * Math.SQRT2), Math.imul(seed, 0x9e3779b1), 0);
    for (const cell of kernels.cells.subarray(0, 16384))
      for (let at = 0; at < 4; at++) beyond[at] += cell > 1000 * (at + 1);
  }
  // The normal distribution's tails at 1 to 4 deviations.
  [0.158655, 0.02275, 0.0013499, 0.00003167].forEach((tail, at) => {
    expect(Math.abs(beyond[at] / 1638400 / tail - 1)).toBeLessThan(at < 3 ? 0.05 : 0.35);
    expect(Math.abs(upperTail(at + 1) / tail - 1)).toBeLessThan(0.004);
  });
});

test.each([1, 2, 4, 8])(
  "at %i bits a cell, level 0 reads all ones and neighbouring levels differ in one bit",
  (bits) => {
    const bytes = new Uint8Array(2);
    expect(bitsOfLevel(0, bits)).toBe(2 ** bits - 1);
    for (const level of upTo(2 ** bits).slice(1)) {
      expect(Math.log2(bitsOfLevel(level, bits) ^ bitsOfLevel(level - 1, bits)) % 1).toBe(0);
      storeLevel(bytes, 1, bits, level);
      expect(levelOfCell(bytes, 1, bits)).toBe(level);
    }
  },
);

test("the source line drops 0.5 P (P + 1) R I, and a quarter of that when fed at both ends", () => {
  const drops = new Float64Array(1024);
  const line = { ohmsPerCell: 0.64, width: 1, segments: 1, drivenEnds: 1 };
  solveSourceLine(line, 1000, drops);
  expect(drops[1023]).toBeCloseTo(0.5 * 1024 * 1025 * 0.64e-3, 6);
  solveSourceLine({ ...line, drivenEnds: 2 }, 1000, drops);
  expect(drops[512]).toBeCloseTo(84, 0);
  expect(drops[0]).toBeCloseTo(drops[1023], 6);
});
