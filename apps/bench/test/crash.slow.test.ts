import { existsSync, readFileSync } from "node:fs";
import { NandDriver } from "@nandlab/driver";
import { Ftl } from "@nandlab/ftl";
import { afterEach, expect, test, vi } from "vitest";
import { runCrash } from "../../../packages/lab/src/crash/crash.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const TINY = "crash --chip toshiba-32mb --blocks 48";
const NOTHING_WRONG = { ok: true, lost: 0, corrupt: 0, failedMounts: 0, violations: 0 };

afterEach(() => void vi.restoreAllMocks());

test("a seeded campaign loses nothing, with cuts in every kind of place", async () => {
  const result = await nandlabJson("crash --blocks 40 --cuts 400");
  expect(result).toMatchObject({ ...NOTHING_WRONG, cuts: 400 });
  const { host, chip, inCollection, longestRun } = result.where;
  expect(Object.values<number>(host).reduce((sum, count) => sum + count)).toBe(400);
  const { cleanStops, collections, ageHours, unsyncedPages } = result;
  const counts = {
    ...host,
    ...chip,
    ...unsyncedPages,
    ...result.events,
    inCollection,
    cleanStops,
    collections,
    ageHours,
  };
  expect(Object.keys(counts).filter((key) => counts[key] === 0)).toEqual([]);
  expect(longestRun).toBeGreaterThan(3);
  expect(result.overwrites).toBeGreaterThanOrEqual(3);
});

test("on two dies with failing programs, erases and bytes nothing is lost, to the end of a chip's life", async () => {
  const faults = scratchFile("faults.json", [
    { kind: "program-fail", rate: 0.001 },
    { kind: "erase-fail", rate: 0.01 },
    { kind: "stuck-byte", rate: 0.01 },
  ]);
  const result = await nandlabJson(`${TINY} --dies 2 --cuts 400 --blocks 28 --hazards sags,dips --faults`, faults);
  expect(result).toMatchObject({ ...NOTHING_WRONG, cuts: 400, chip: { dies: 2 } });
  expect(result.blocksRetired).toBeGreaterThan(0);
  expect(result.bytesRepaired).toBeGreaterThan(0);
  expect(result.chips).toBeGreaterThan(1);
});

test("cells that a cut leaves between two levels lose nothing either", async () => {
  const result = await nandlabJson(`${TINY} --fidelity cells --cuts 300`);
  expect(result).toMatchObject({ ...NOTHING_WRONG, cuts: 300, config: { fidelity: "cells" } });
  expect(Math.min(result.where.chip.programLate, result.where.chip.eraseLate)).toBeGreaterThan(5);
});

test.each([
  ["early-ack", "crash --blocks 40"],
  ["no-recovery", TINY],
])("the %s variant is caught, and the printed command repeats the failure", async (kind, line) => {
  const first = await nandlab(`${line} --cuts 1500 --json --unsafe`, kind);
  const result = JSON.parse(first.stdout);
  expect(first.code).toBe(1);
  expect(result.lost + result.corrupt).toBeGreaterThan(0);
  expect(result.cuts).toBeLessThan(1500);
  const [, printed] = /To repeat it:\n {2}nandlab (.*)\n/.exec(first.stderr) ?? [];
  expect(await nandlab(printed, "--json")).toEqual(first);
});

test("without payload, the pages that are there stay there", async () => {
  expect(await nandlabJson("crash --blocks 40 --fidelity timing --cuts 200")).toMatchObject(NOTHING_WRONG);
});

test("--hazards picks what else happens", async () => {
  const { events } = await nandlabJson(`${TINY} --cuts 100 --hazards sags,dips`);
  expect(Object.keys(events).filter((kind) => events[kind] > 0)).toEqual(["sags", "dips", "resets"]);
});

test.each([
  ["dips", () => vi.spyOn(NandDriver.prototype, "watchForResets").mockReturnValue(true), /sectors? lost/],
  ["decay", () => vi.spyOn(Ftl.prototype, "idle").mockReturnValue(false), /sectors? lost/],
])("an FTL without its defence against %s is caught", async (hazards, weaken, message) => {
  weaken();
  expect((await runCrash({ chip: "toshiba-32mb", blocks: 48, cuts: 3000, hazards })).failures[0]).toMatch(message);
});

test("a mount that fails is counted, and names the cut before it", async () => {
  const mount = Ftl.mount;
  let mounts = 0;
  vi.spyOn(Ftl, "mount").mockImplementation((driver, options) => {
    if (++mounts === 6) throw new TypeError("a bug in the FTL");
    return mount(driver, options);
  });
  const { code, stdout, stderr } = await nandlab(`${TINY} --json`);
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ ok: false, failedMounts: 1 });
  expect(stderr).toMatch(/The mount failed after cut \d+ \(.+\): a bug in the FTL\nTo repeat it/);
});

test("an FTL whose sync does nothing is caught", async () => {
  vi.spyOn(Ftl.prototype, "sync").mockImplementation(() => {});
  expect((await runCrash({ chip: "toshiba-32mb", blocks: 48 })).lost).toBeGreaterThan(0);
});

test("one seed gives one campaign, which its saved result repeats; another seed gives another", async () => {
  const config = { chip: "toshiba-32mb", blocks: 48, cuts: 20, faults: [{ kind: "bad-block", block: 3 }] } as const;
  const result = JSON.parse(JSON.stringify(await runCrash(config)));
  const saved = scratchFile("result.json", result);
  expect(await nandlabJson("crash --config", saved)).toEqual(result);
  expect((await nandlabJson("crash --seed 2 --config", saved)).where).not.toEqual(result.where);
});

test("without --blocks the chip is small but holds the faults' blocks, and the result says so", async () => {
  const faults = scratchFile("faults.json", [{ kind: "bad-block", block: 200 }]);
  const result = await nandlabJson("crash --chip toshiba-32mb --cuts 5 --faults", faults);
  expect(result.chip.blocks).toBe(201);
  expect(result.warnings[0]).toContain("only 201 of the chip's 512 blocks");
  expect(result.collections).toBeGreaterThan(0);
});

test("a failing campaign leaves an image as it was, so that it can be repeated", async () => {
  const image = scratchFile("chip.img");
  expect((await nandlabJson(`${TINY} --cuts 10 --image`, image)).command).not.toContain("--image");
  const first = readFileSync(image);
  await nandlabJson("crash --cuts 10 --image", image);
  const second = readFileSync(image);
  expect(second.equals(first)).toBe(false);

  vi.spyOn(Ftl.prototype, "trim").mockImplementation(() => {});
  const { code, stderr } = await nandlab("crash --image", image);
  expect([code, stderr]).toEqual([1, expect.stringContaining(`--image ${image}`)]);
  expect(readFileSync(image).equals(second)).toBe(true);
});

test("chip after chip that wears out before any cut ends the campaign", async () => {
  const faults = scratchFile(
    "f.json",
    [20, 25, 30, 35, 40].map((block) => ({ kind: "erase-fail", block })),
  );
  const { code, stdout, stderr } = await nandlab(`${TINY} --json --faults`, faults);
  expect([code, stderr]).toEqual([1, expect.stringContaining("wore out after 0 cuts")]);
  expect(JSON.parse(stdout).chips).toBe(8);
});

test("an image that is worn out already is not blamed for the data that it holds", async () => {
  const image = scratchFile("chip.img");
  await nandlabJson("endure --chip toshiba-32mb --blocks 96 --endurance 10 --image", image);
  const { stdout } = await nandlab("crash --json --image", image);
  expect(JSON.parse(stdout)).toMatchObject({ lost: 0, corrupt: 0, failures: [expect.stringContaining("wore out")] });
});

test("an interrupted campaign does not pass", async () => {
  const controller = new AbortController();
  const onProgress = (_phase, cuts) => void (cuts > 0 && controller.abort());
  const result = await runCrash({ chip: "toshiba-32mb", blocks: 48 }, { signal: controller.signal, onProgress });
  expect(result).toMatchObject({ ok: false, failures: [expect.stringContaining("interrupted")] });
});

test.each([
  ["crash --hazards sags,floods", 'no hazard "floods"'],
  ["crash --cuts 0", "1 or more"],
  ["crash --unsafe yes", "early-ack, no-recovery"],
  [`${TINY} --unsafe early-ack`, "has no cache program"],
  ["crash --blocks 8", "too little room"],
])("%s is refused", async (line, message) => {
  const image = scratchFile("chip.img");
  expect(await nandlab(line, "--image", image)).toEqual({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(image)).toBe(false);
});
