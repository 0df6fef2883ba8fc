import { SYNTHETIC_PATTERNS, type SyntheticOptions, syntheticWorkload } from "@nandlab/workload";
import { expect, test } from "vitest";
import { brief, drain, errorOf, expectShare, tally } from "./support.js";

const SLOTS = 1000;
const COUNT = 40_000;
const BASE = { pattern: "uniform", sizeBytes: SLOTS * 2048 + 512, requestBytes: 2048, requests: COUNT } as const;
const generate = (options: Partial<SyntheticOptions>) => drain(syntheticWorkload({ ...BASE, ...options }));
const slotsOf = (options: Partial<SyntheticOptions>) => generate(options).map(({ offsetBytes }) => offsetBytes / 2048);

test.each(SYNTHETIC_PATTERNS)("%s reaches every whole request of the space, and nothing past it", (pattern) => {
  const slots = new Set(slotsOf({ pattern, sizeBytes: 37 * 2048 + 512 }));
  expect([...slots].sort((a, b) => a - b)).toEqual([...Array(37).keys()]);
});

test.each(["uniform", "hotcold", "zipf"] as const)(
  "one seed gives one %s stream, and another seed another",
  (pattern) => {
    const run = (seed: number) => slotsOf({ pattern, seed, requests: 50 });
    expect(run(5)).toEqual(run(5));
    expect(run(5)).not.toEqual(run(6));
  },
);

test("uniform requests favour no place", () => {
  const mean = COUNT / SLOTS;
  const chiSquared = [...tally(slotsOf({})).values()].reduce((sum, count) => sum + (count - mean) ** 2 / mean, 0);
  expect(Math.abs(chiSquared - SLOTS)).toBeLessThan(4 * Math.sqrt(2 * SLOTS));
});

test("sequential requests go round the space", () => {
  expect(slotsOf({ pattern: "sequential", sizeBytes: 3 * 2048, requests: 7 })).toEqual([0, 1, 2, 0, 1, 2, 0]);
});

test("a 90/10 hot set takes nine tenths of the requests", () => {
  const slots = slotsOf({ pattern: "hotcold", hot: { requestPercent: 90, spacePercent: 10 } });
  expectShare(slots.filter((slot) => slot < 100).length, COUNT, 0.9);
});

test.each([0.6, 0.99, 1, 1.4])(
  "Zipf's law holds with exponent %d, and the popular places are scattered",
  (zipfTheta) => {
    const ranked = [...tally(slotsOf({ pattern: "zipf", zipfTheta }))].sort((a, b) => b[1] - a[1]);
    const total = Array.from({ length: SLOTS }, (_, rank) => (rank + 1) ** -zipfTheta).reduce((a, b) => a + b);
    for (const rank of [0, 1, 2, 5]) expectShare(ranked[rank][1], COUNT, (rank + 1) ** -zipfTheta / total);
    const popular = ranked.slice(0, 20).map(([slot]) => slot);
    expect(Math.max(...popular) - Math.min(...popular)).toBeGreaterThan(SLOTS / 2);
  },
);

test.each(["uniform", "zipf"] as const)("%s spans two terabytes of sectors", (pattern) => {
  const offsets = generate({ pattern, sizeBytes: 2 ** 41, requestBytes: 512, requests: 500 }).map((r) => r.offsetBytes);
  expect(Math.min(...offsets)).toBeGreaterThanOrEqual(0);
  expect(Math.max(...offsets) / 2 ** 41).toBeCloseTo(0.975, 1);
});

test("reads and trims take their shares, and leave the addresses as they were", () => {
  const mix = { readPercent: 30, trimPercent: 5 };
  const kinds = tally(generate(mix).map(({ kind }) => kind));
  expectShare(kinds.get("read") ?? 0, COUNT, 0.3);
  expectShare(kinds.get("trim") ?? 0, COUNT, 0.05);
  expect(slotsOf(mix)).toEqual(slotsOf({}));
});

test("a sync follows every so many writes, and is not counted as a request", () => {
  expect(generate({ pattern: "sequential", syncEvery: 2, requests: 4 }).map(brief)).toEqual([
    "write 0+2048",
    "write 2048+2048",
    "sync",
    "write 4096+2048",
    "write 6144+2048",
    "sync",
  ]);
  expect(generate({ readPercent: 100, syncEvery: 1, requests: 9 })).toHaveLength(9);
});

test.each<[Partial<SyntheticOptions>, string]>([
  [{ requestBytes: 1000 }, "multiple of 512"],
  [{ requestBytes: 2 ** 22 }, "at most"],
  [{ readPercent: 70, trimPercent: 40 }, "add up"],
  [{ syncEvery: -1 }, "between syncs"],
  [{ pattern: "hotcold", hot: { requestPercent: 80, spacePercent: 100 } }, "hot set"],
  [{ pattern: "zipf", zipfTheta: Number.NaN }, "exponent"],
])("%o is refused", (options, cause) => {
  expect(errorOf(() => generate(options))).toMatchObject({
    code: "bad-option",
    message: expect.stringContaining(cause),
  });
});
