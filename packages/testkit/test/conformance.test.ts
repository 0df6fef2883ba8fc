import { NandChip, profileNames } from "@nandlab/device";
import { assertChipConforms, checkChip, MiniChip } from "@nandlab/testkit";
import { describe, expect, test } from "vitest";
import { outsideModel } from "./support/outside-model.mjs";

const faultsOf = (report) =>
  Object.fromEntries(report.checks.filter(({ ok }) => !ok).map(({ name, detail }) => [name, detail]));
const range = { first: 0, last: 9 };

describe("a right chip conforms", () => {
  test.each(profileNames)("our %s, without being misused", (profile) => {
    const chip = new NandChip({ profile, blocks: 8, junkStatus: true, shortWaits: true });
    const description = chip.hasParameterPage ? undefined : chip.description;
    const report = checkChip(chip.bus, {
      range: { first: 0, last: 2 },
      description,
      bitErrors: chip.description.eccBits,
    });
    expect(faultsOf(report)).toEqual({});
    expect(chip.violations).toEqual([]);
  });

  test("multi-level cells, which do not AND a second program into the first", () => {
    const chip = new NandChip({ profile: "sst-mlc4", fidelity: "cells", blocks: 2 });
    expect(faultsOf(checkChip(chip.bus, { range: { first: 0, last: 0 } }))).toEqual({});
  });

  test("the mini chip, with junk in its status, without being misused", () => {
    const chip = new MiniChip({ junkSeed: 3, shortWaits: true, failingPages: [{ die: 0, block: 3, page: 7 }] });
    expect(assertChipConforms(chip).failedPrograms).toEqual([{ block: 3, page: 7 }]);
    expect(chip.violations).toEqual([]);
  });

  test.each([
    ["onfi", { pageBytes: 512, pagesPerBlock: 8, blocks: 32 }],
    ["no-cache", { pageBytes: 512, pagesPerBlock: 6, blocks: 21 }],
    ["id-only", { pageBytes: 2048, pagesPerBlock: 64, blocks: 2048 }],
    ["small-page", { pageBytes: 512, pagesPerBlock: 32, blocks: 1024 }],
  ])("someone else's %s model, whose failures are listed", (kind, chip) => {
    const failures = {
      failPages: [
        [1, 1],
        [1, 3],
        [4, 0],
        [5, 5],
      ],
      failBlocks: [7],
      badBlocks: [9],
    };
    const report = checkChip(outsideModel({ kind, ...failures }), { range });
    expect(faultsOf(report)).toEqual({});
    expect(report).toMatchObject({ ok: true, chip, failedErases: [7], badBlocks: [9], mismatches: 0 });
    expect(report.failedPrograms).toEqual([
      { block: 1, page: 1 },
      { block: 4, page: 0 },
      { block: 5, page: 5 },
    ]);
  });

  test("a chip whose programs and erases fail at random", () => {
    const faults = [
      { kind: "program-fail", rate: 0.05 },
      { kind: "erase-fail", rate: 0.1 },
    ];
    for (let seed = 0; seed < 15; seed++) {
      const chip = new NandChip({
        seed,
        faults,
        blocks: 16,
        geometry: { pageBytes: 512, spareBytes: 16, pagesPerBlock: 8 },
      });
      expect(faultsOf(checkChip(chip.bus, { bitErrors: 4 }))).toEqual({});
    }
  });

  test("a range of one block that fails its erase, where most checks say that they could not be made", () => {
    const report = checkChip(outsideModel({ failBlocks: [7] }), { range: { first: 7, last: 7 } });
    expect(report).toMatchObject({ ok: true, failedErases: [7] });
    expect(report.checks.filter(({ skipped }) => !skipped).map(({ name }) => name)).toEqual([
      "reset",
      "clock",
      "identify",
      "bad-block-marks",
    ]);
  });
});

describe("a wrong chip is named in plain words", () => {
  test.each([
    ["no-lag", "status-lag", /does not lag: a failure shows in bit 1 one page too early/],
    ["no-bit-1", "status-lag", /does not lag: a failure never shows in bit 1/],
    ["double-lag", "status-lag", /lags by two pages/],
    ["sticky", "status-lag", /fail bit stays high/],
    ["silent-failure", "read-back", /block 1 page 3, is still erased/],
    ["inverted", "program", /every erase reports a failure/],
    ["bit-6-always-high", "ready-pin", /bit 6 does not follow R\/B#.*pin is low/],
    ["pin-always-high", "ready-pin", /bit 6 does not follow R\/B#.*pin is high/],
    ["pin-follows-array", "ready-pin", /bit 6 does not follow R\/B#.*cache program/],
    ["slow-to-go-busy", "reset", /R\/B# falls more than 200 ns after/],
    ["bit-6-never-high", "reset", /bit 6 does not follow R\/B#/],
    ["bit-5-follows-bit-6", "array-ready-bit", /bit 5 goes high with the cache register/],
    ["bit-5-never-high", "ready-pin", /bit 5 never goes high/],
    ["bottomless-cache", "array-ready-bit", /free for a third page/],
    ["sets-bits", "program-only-clears", /a program sets bits/],
    ["stale-register", "short-program", /80h must fill the register/],
    ["drops-spare", "read-back", /not in its spare area/],
    ["flips-a-bit", "read-back", /block 1 page 1, has 1 wrong byte from column 100/],
    ["aliased-rows", "read-back", /block 0 page 0, holds the data of block 8 page 0/],
    ["erases-half", "erase", /page 4 does not read FFh after an erase/],
    ["erases-too-much", "erase-reach", /erasing block 2 also changed block 3/],
    ["erase-never-ends", "program", /still busy after/],
    ["cache-read-ahead", "cache-read", /gives page 1 where page 0 is due/],
    ["ignores-column", "columns", /starts somewhere else/],
    ["stuck-in-status", "polled-read", /does not return to the page's data/],
    ["ignores-protect", "write-protect", /erase goes ahead while write protect is on/],
    ["bit-7-always-high", "write-protect", /bit 7 stays high/],
    ["bad-crc", "identify", /no copy of its parameter page has a good CRC/],
    ["clock-stands-still", "clock", /moved the clock by 0 ns/],
    ["waits-in-full", "clock", /used up its whole time-out/],
  ])("%s", (flaw, check, words) => {
    const report = checkChip(outsideModel({ flaw, failPages: [[1, 3]] }), { range });
    expect(report.ok).toBe(false);
    expect(faultsOf(report)[check]).toMatch(words);
  });

  test.each(["no-lag", "no-bit-1"])("%s, even if the failed page happens to read back", (flaw) => {
    const model = outsideModel({ flaw, failPages: [[1, 3]], quietFailures: true });
    expect(() => assertChipConforms(model)).toThrow(/^status-lag: the status does not lag/);
  });
});

test("a chip that cannot identify itself is checked from a description", () => {
  expect(checkChip(outsideModel({ kind: "nameless" }))).toMatchObject({ ok: false, chip: null });
  const description = { pageBytes: 1024, spareBytes: 32, pagesPerBlock: 4, blocks: 8 };
  expect(checkChip(outsideModel({ kind: "nameless" }), { description })).toMatchObject({
    ok: true,
    range: { last: 7 },
  });
});

test("blocks outside the range, and marked blocks in it, are never erased", () => {
  const chip = new NandChip({ blocks: 8, dies: 2, faults: [{ kind: "bad-block", die: 1, block: 3 }] });
  checkChip(chip.bus, { range: { first: 2, last: 4 }, die: 1 });
  const erased = (die) => [0, 1, 2, 3, 4, 5, 6, 7].filter((block) => chip.eraseCount(die, block) > 0);
  expect([erased(0), erased(1)]).toEqual([[], [2, 4]]);
});

test("raw bit errors within the ECC need are no fault in a chip that models them, unless none are allowed", () => {
  const check = (options) => {
    const chip = new NandChip({ blocks: 4, geometry: { pageBytes: 512, spareBytes: 16, pagesPerBlock: 8 } });
    const onProgress = (done) => done === 4 && chip.flipBits(0, 1, 2, [5, 600]);
    return checkChip(chip.bus, { ...options, onProgress }).mismatches;
  };
  expect([check({}), check({ bitErrors: 0 })]).toEqual([0, 1]);
});

test("a range beyond the chip is refused", () => {
  expect(() => checkChip(new MiniChip(), { range: { first: 0, last: 16 } })).toThrow(
    /not within the chip's blocks, 0-15/,
  );
});
