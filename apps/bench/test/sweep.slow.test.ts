import { expect, test } from "vitest";
import { nandlabJson } from "./support/nandlab.js";
import { SMALL, sweepFolder, until } from "./support/sweep.js";

const GRID = { settings: SMALL, grid: { gc: ["greedy", "fifo"] }, seeds: 3 };

test("a sweep gives what `run` gives, and the same files on one thread as on two", async () => {
  const name = "=HYPERLINK(1)<script>";
  const { sweep, outputs } = sweepFolder({ "sweep.json": { ...GRID, title: name, cases: [{ name, spare: 0.4 }] } });
  const [one, two] = await Promise.all([sweep("--threads", "1", "--json"), sweep("--threads", "2", "--out", "a/b")]);
  expect([one.code, two.code], one.stderr).toEqual([0, 0]);
  const [csv, json, report] = outputs("sweep-results");
  expect(outputs("a/b")).toEqual([csv, json, report]);
  expect(JSON.parse(one.stdout)).toEqual(JSON.parse(json));
  expect(two.stdout).toMatch(/gc fifo +3 of 3 +\d\.\d\d/);

  const { runs, spread } = JSON.parse(json).points[1];
  const alone = await nandlabJson("run --blocks 48 --fidelity timing --ops 2000 --spare 0.4 --gc fifo --seed 2");
  expect(alone).toMatchObject(runs[1].result);
  const amplifications = runs.map(({ result }) => result.writeAmplification);
  expect(new Set(amplifications).size).toBeGreaterThan(1);
  expect(spread.writeAmplification).toMatchObject({
    min: Math.min(...amplifications),
    max: Math.max(...amplifications),
  });

  const rows = csv.trimEnd().split("\n");
  expect(rows).toHaveLength(7);
  expect(rows[0]).toMatch(/^case,gc,seed,status,writeAmplification,/);
  expect(rows[5]).toContain(`'${name},fifo,2,ok,${alone.writeAmplification},`);
  expect(report).toContain("HYPERLINK");
  expect(report).not.toContain("<script");
});

test("an interrupted sweep resumes, also from a torn line, but never from another file's results", async () => {
  const file = { settings: { ...SMALL, ops: 30_000 }, seeds: 8 };
  const { start, sweep, outputs, journaled, read, write } = sweepFolder({ "sweep.json": file });
  const { child, finished } = start("--threads", "1");
  await until(() => journaled("sweep-results") >= 2);
  child.kill("SIGINT");
  expect(await finished).toMatchObject({ code: 1, stderr: expect.stringContaining("The same command resumes") });
  const done = journaled("sweep-results");
  expect(JSON.parse(read("sweep-results/results.json")).counts).toMatchObject({ ok: done, pending: 8 - done });

  write("sweep-results/journal.jsonl", read("sweep-results/journal.jsonl").slice(0, -100));
  expect((await sweep()).stderr).toMatch(new RegExp(`1 torn.*\n${9 - done} runs to make, ${done - 1} taken`));
  const resumed = outputs("sweep-results");
  expect((await sweep("--fresh")).stderr).toContain("8 runs to make.");
  expect(outputs("sweep-results")).toEqual(resumed);

  write("sweep.json", { settings: SMALL, grid: {}, cases: [{ ops: 30_000 }, { ops: 500 }], seeds: 2 });
  const { stdout, stderr } = await sweep("--json");
  expect(stderr).toContain("2 runs to make, 2 taken");
  expect(JSON.parse(stdout).points.map(({ spread }) => spread["host.writes"].mean)).toEqual([30_000, 500]);
});

test("a crash sweep tells a wrong FTL from the right one, and a run that cannot be made stops no other", async () => {
  const cases = [{ cuts: 10 }, { cuts: 2000, unsafe: "early-ack" }, { spare: 0.001 }];
  const { sweep, read } = sweepFolder({ "sweep.json": { command: "crash", cases } });
  const { code, stdout, stderr } = await sweep("--json");
  expect(code).toBe(1);
  const [right, wrong, impossible] = JSON.parse(stdout).points.map(({ runs }) => runs[0]);
  expect(right).toMatchObject({ status: "ok", result: { cuts: 10, lost: 0 } });
  expect(wrong.status).toBe("failed");
  expect(impossible).toMatchObject({ status: "error", error: expect.stringContaining("spare") });
  expect(stderr).toContain("spare 0.001, seed 1: ");
  expect(read("sweep-results/report.html")).toContain("1 of 2 campaigns passed");
});
