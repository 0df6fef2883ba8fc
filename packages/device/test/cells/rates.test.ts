/** `bytes` draws its errors from closed forms, and `cells` runs the loops: these tests hold the one to the other. */
import { describe, expect, test } from "vitest";
import { blank, wrongBits } from "../host.js";
import { Bench, CHIPS, edited, mean, sum, upTo, YEAR } from "./bench.js";

const FIDELITIES = ["cells", "bytes"];

/** Runs a scenario at both fidelities, on about as many cells whatever the chip. */
function atBoth(name, edits, scenario) {
  return FIDELITIES.map((fidelity) => {
    const bench = new Bench(name, edits, { fidelity, endurance: 10, blocks: 12, geometry: { pagesPerBlock: 8 } });
    return scenario(bench, name === "mt29f2g08" ? 24 : 96);
  });
}

/** Within a factor of 1.5, on counts large enough to tell. */
function expectSameRate([cells, bytes], least = 40) {
  expect(cells).toBeGreaterThan(least);
  expect(bytes / cells).toBeGreaterThan(1 / 1.5);
  expect(bytes / cells).toBeLessThan(1.5);
}

describe.each(CHIPS)("bytes errs as cells do on %s", (name) => {
  const { cells } = edited(name);
  const sst = name.startsWith("sst");

  test("not at all when fresh", () => {
    const results = atBoth(name, {}, (bench) => bench.fill(16).check());
    expect(results).toMatchObject([0, 1].map(() => ({ errors: 0, flagged: 0 })));
  });

  test("with wear", () => {
    // Within its life a built-in chip errs too seldom to count, so its traps are made worse.
    const edits = { "cells.wear.scatterMv": cells.wear.scatterMv * (sst ? 4.5 : 2) };
    const results = atBoth(name, edits, (bench, pages) =>
      [0.4, 1].map((life) => bench.wear(life).fill(pages).errors()),
    );
    expectSameRate(results.map(([, old]) => old));
    for (const [young, old] of results) expect(young).toBeLessThan(old / 2);
  });

  test("with time, heat and wear together", () => {
    const results = atBoth(name, {}, (bench, pages) => {
      bench.wear(1).fill(pages);
      return [25, 80, 95].map((celsius) => bench.age(YEAR, celsius).errors());
    });
    for (const step of [1, 2]) expectSameRate(results.map((errors) => errors[step]));
    for (const [cool, hot, hotter] of results) expect([cool < 5, hotter > 2 * hot]).toEqual([true, true]);
  });

  test("at each read level, of which a lower one helps a drifted NAND page", () => {
    const results = atBoth(name, {}, (bench, pages) => {
      bench.fill(pages).age(10 * YEAR, 90);
      return [0, 1, 2, 4].map((level) => bench.setFeature(0x89, level).errors());
    });
    for (const step of upTo(4)) expectSameRate(results.map((errors) => errors[step]));
    // References that track leave nothing for a shift to gain.
    for (const [plain, lower, higher, highest] of results) {
      expect([lower < plain, higher > plain, highest > higher]).toEqual([!sst, true, true]);
    }
  });

  test("with read disturb, which spares the page that is read", () => {
    // Each read is made to count for several hundred.
    const edits = {
      "cells.disturb.readGainMv":
        cells.disturb.readGainMv + cells.disturb.slopeMv * ({ "sst-mlc4": 5.3, "sst-mlc8": 4.8 }[name] ?? 6.1),
    };
    const results = FIDELITIES.map((fidelity) => {
      const geometry = { pageBytes: sst ? 64 : 256, spareBytes: 0, pagesPerBlock: 128 };
      const bench = new Bench(name, edits, { fidelity, blocks: 1, geometry }).hammer(0, 0, sst ? 9000 : 7000);
      const wrong = upTo(128).map((page) => wrongBits(bench.read(0, page), blank(bench.raw)));
      bench.erase(0);
      expect(bench.read(0, 1)).toEqual(blank(bench.raw));
      return wrong;
    });
    expectSameRate(results.map(sum));
    for (const wrong of results) expect(wrong[0]).toBeLessThanOrEqual(mean(wrong) / 2);
  });

  test("in torn pages, and in the bits of those that change between reads", () => {
    const results = atBoth(name, {}, (bench) => {
      const { tProgNs } = bench.chip.profile.timing;
      const torn = upTo(48).map((page) => {
        bench.load(...bench.place(page), bench.data(page)).cutAfter(((page + 0.5) / 48) * tProgNs);
        const [first, second] = [0, 1].map(() => bench.read(...bench.place(page)));
        return [wrongBits(first, bench.data(page)), wrongBits(first, second)];
      });
      return [0, 1].map((column) => sum(torn.map((counts) => counts[column])));
    });
    for (const column of [0, 1])
      expectSameRate(
        results.map((counts) => counts[column]),
        20,
      );
  });

  test("in blocks whose erase was cut", () => {
    const results = atBoth(name, {}, (bench) => {
      bench.fill(96);
      const left = upTo(12).map((block) => {
        bench.startErase(block).cutAfter(((block + 0.5) / 12) ** 2 * bench.chip.profile.timing.tBersNs);
        return wrongBits(bench.read(block, 3), blank(bench.raw));
      });
      return sum(left);
    });
    expectSameRate(results);
  });
});

test.each(["sst-mlc4", "sst-mlc8"])("bytes raises the restore flags of %s as often as cells do", (name) => {
  expectSameRate(
    atBoth(name, {}, (bench) => bench.fill(96).age(YEAR, 88).check().flagged),
    30,
  );
});

test("in bytes the same bits are wrong at each read, more join them with age, and a new page starts young", () => {
  const bench = new Bench("mt29f2g08", {}, { fidelity: "bytes" }).fill(1).age(8 * YEAR, 85);
  const first = bench.read(0, 0);
  expect(bench.read(0, 0)).toEqual(first);
  const later = bench.age(4 * YEAR, 85).read(0, 0);
  const [before, after] = [first, later].map((read) => wrongBits(read, bench.data(0)));
  expect([before > 0, after > before, wrongBits(first, later)]).toEqual([true, true, after - before]);
  bench.program(0, 1, bench.data(1));
  expect(bench.read(0, 1)).toEqual(bench.data(1));
});

test("with the built-in figures, read disturb shows after millions of reads and not after 100,000", () => {
  const bench = new Bench("mt29f2g08", {}, { fidelity: "bytes" }).fill(8);
  expect(bench.hammer(0, 0, 100_000).errors()).toBe(0);
  expect(bench.hammer(0, 0, 1_900_000).errors()).toBeGreaterThan(8);
});

test("timing fidelity draws no errors, and wears out at the same cycle as the others", () => {
  expect(
    new Bench("mt29f2g08", {}, { fidelity: "timing" })
      .fill(2)
      .age(100 * YEAR, 85)
      .errors(),
  ).toBe(0);
  const lives = ["cells", "bytes", "timing"].map((fidelity) => {
    const bench = new Bench("toshiba-32mb", {}, { fidelity, endurance: 200 });
    while ((bench.erase(3) & 1) === 0);
    return bench.chip.eraseCount(0, 3);
  });
  expect(new Set(lives).size).toBe(1);
});
