// The files in stored/ were written by the release that introduced each format, and are never made again: every
// later release must open them.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readResult } from "../src/cli/saved-result.js";
import { Journal } from "../src/sweep/journal.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";
import { sweepFolder } from "./support/sweep.js";

function stored(name) {
  const bytes = readFileSync(new URL(`stored/${name}`, import.meta.url));
  return String(name.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}

test("a run result of version 1 is read whole, makes a report, and repeats its run", async () => {
  const saved = JSON.parse(stored("v1-run.json.gz"));
  const [file, report] = [scratchFile("result.json", saved), scratchFile("report.html")];
  expect(await readResult(file)).toMatchObject(saved);

  expect((await nandlab("report", file, "--report", report)).code).toBe(0);
  expect(readFileSync(report, "utf8")).toContain(saved.writeAmplification.toFixed(2));

  expect(await nandlabJson("run --config", file)).toMatchObject({ ok: true, config: saved.config, host: saved.host });
});

test("a sweep's journal of version 1 gives back every result", () => {
  const text = stored("v1-journal.jsonl.gz");
  const [, ...lines] = text.trimEnd().split("\n");
  const results = new Map(lines.map((line) => JSON.parse(line)).map(({ id, result }) => [id, result]));
  expect(results.size).toBe(2);
  const journal = new Journal(scratchFile("journal.jsonl", text), new Set(results.keys()), false);
  expect([journal.damagedLines, journal.results]).toEqual([0, results]);
});

test("a sweep file of version 1 runs, beside its old journal", async () => {
  const { sweep } = sweepFolder({
    "sweep.json": stored("v1-sweep.yaml"),
    "sweep-results/journal.jsonl": stored("v1-journal.jsonl.gz"),
  });
  const { code, stdout, stderr } = await sweep("--json");
  expect(code, stderr).toBe(0);
  const { points } = JSON.parse(stdout);
  expect(points.map(({ runs: [{ result }] }) => result.config)).toMatchObject([
    { gc: "greedy", workload: "hotcold", readPercent: 20, seed: 7 },
    { gc: "cost-benefit", workload: "hotcold", readPercent: 20, seed: 7 },
  ]);
});
