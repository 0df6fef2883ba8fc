import { checkFailurePatterns, checkProperties, MiniChip, runScenario } from "@nandlab/testkit";
import { describe, expect, test } from "vitest";
import { deviceChip, identifiedDeviceChip } from "./support/device-chip.js";
import { PlainDriver } from "./support/plain-driver.js";

const miniChip = (setup) => new MiniChip(setup);

describe.each([
  ["the mini chip", miniChip],
  ["the full chip", identifiedDeviceChip],
])("NandDriver on %s", (_, chip) => {
  test("gives every page its one true outcome, whatever the operations, failures, timing and junk", () => {
    expect(() => checkProperties({ chip, runs: 300 })).not.toThrow();
  });

  test("lays every pattern of failures in runs of 1 to 8 pages to the right pages, with both endings", () => {
    const patterns = 510;
    expect(checkFailurePatterns({ chip })).toBe(patterns * 2 * 2);
  });
});

describe.each([
  ["the mini chip", miniChip],
  ["the full chip", deviceChip],
])("another driver on %s", (_, chip) => {
  const flawed = (flaw) => ({ chip, driver: (bus, options) => new PlainDriver(bus, options, flaw) });

  test("passes when it has no flaw", () => {
    expect(() => checkProperties({ ...flawed("none"), runs: 100 })).not.toThrow();
    expect(checkFailurePatterns({ ...flawed("none"), maxPages: 4 })).toBe(120);
  });

  test.each([
    ["bit 0 read at cache-ready", /was reported as \w+, but its true outcome/],
    ["current page blamed", /was reported as \w+, but its true outcome/],
    ["last page unchecked", /was reported as ok, but its true outcome is failed/],
    ["stale bit 1 trusted", /was reported as failed, but its true outcome is ok/],
    ["buffer reused too early", /was gone from its buffer/],
    ["cache register loaded too early", /violation.*busy/],
    ...["tWB", "tWHR", "tADL", "tRR", "tRHW"].map((wait) => [`no ${wait}`, new RegExp(`violation.*${wait} `)]),
  ])("is caught with the flaw: %s", (flaw, finding) => {
    expect(() => checkProperties(flawed(flaw))).toThrow(finding);
    expect(() => checkFailurePatterns(flawed(flaw))).toThrow(finding);
  });

  test("need not wait tWB if the chip is told to do without", () => {
    expect(() => checkProperties({ ...flawed("no tWB"), shortWaits: false, runs: 30 })).not.toThrow();
    expect(checkFailurePatterns({ ...flawed("no tWB"), shortWaits: false, maxPages: 2 })).toBe(24);
  });

  test("reads garbage if it does not wait tWB, and is caught even where no violation is reported", () => {
    const silent = (setup) => ({ bus: chip(setup).bus, description: chip(setup).description });
    const subjects = { ...flawed("no tWB"), chip: silent, maxPages: 1 };
    expect(() => checkFailurePatterns(subjects)).toThrow(/reported good, but does not read back/);
  });
});

test("a counterexample is shrunk to a step or two, and can be played again", () => {
  const subjects = { driver: (bus, options) => new PlainDriver(bus, options, "last page unchecked") };
  let message = "";
  try {
    checkProperties(subjects);
  } catch (error) {
    message = error.message;
  }
  const scenario = JSON.parse(message.split("\n").at(-1));
  expect(scenario.operations.length).toBeLessThanOrEqual(2);
  expect(() => runScenario(scenario, subjects)).toThrow(message.split("\n")[0]);
  expect(() => runScenario(scenario)).not.toThrow();
});

test("a chip that hides its failures is caught by the same properties", () => {
  const chip = (setup) => new MiniChip({ ...setup, failingPages: [] });
  expect(() => checkProperties({ chip })).toThrow(/reported as ok, but its true outcome is failed/);
});

test("a count of runs that would check nothing is refused", () => {
  expect(() => checkProperties({ runs: 0 })).toThrow(expect.objectContaining({ code: "bad-option" }));
  expect(() => checkFailurePatterns({ maxPages: 0 })).toThrow(expect.objectContaining({ code: "bad-option" }));
});
