import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Outcome, Plan } from "@nandlab/lab/internal";
import {
  codeFilesOf,
  collect,
  formatCount,
  plural,
  type SweepResult,
  systemReason,
  toCsv,
  toJson,
  UsageError,
} from "@nandlab/lab/internal";
import { checkOutput, writeAtomically } from "../cli/files.js";
import { note, warn } from "../cli/output.js";
import { startProgress } from "../cli/progress.js";
import type { Job, Runner } from "./job.js";
import { Journal } from "./journal.js";

export interface SweepOptions {
  /** The sweep file, which no output may replace. */
  readonly file: string;
  readonly folder: string;
  readonly fresh: boolean;
  readonly runner: Runner;
  readonly signal: AbortSignal;
}

/** Makes the runs that the folder's journal lacks. However that ends, the results so far are written to the folder. */
export async function runSweep(
  plan: Plan<Job>,
  { file, folder, fresh, runner, signal }: SweepOptions,
): Promise<SweepResult> {
  const jobs = new Map(plan.points.flatMap((point) => point.jobs.map((job) => [job.id, job])));
  const paths = ["journal.jsonl", "results.json", "results.csv", "report.html"].map((name) => join(folder, name));
  const [journalPath, jsonPath, csvPath, reportPath] = paths;
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UsageError("cannot-write", `cannot make the folder "${folder}": ${systemReason(error)}`);
  }
  const inputs = [...jobs.values()].flatMap(({ config }) => [
    config.trace,
    config.job,
    config.chipFile,
    config.faultsFile,
    ...codeFilesOf(config),
  ]);
  for (const path of paths) checkOutput(path, [...new Set([file, ...inputs])]);

  const journal = new Journal(journalPath, new Set(jobs.keys()), fresh);
  const outcomes = new Map<string, Outcome>([...journal.results].map(([id, result]) => [id, { result }]));
  const missing = [...jobs.values()].filter(({ id }) => !outcomes.has(id));
  if (journal.damagedLines > 0 && missing.length > 0) {
    warn(`${journalPath}: passed over ${plural(journal.damagedLines, "torn or damaged line")}`);
  }
  const resumed = outcomes.size > 0 ? `, ${formatCount(outcomes.size)} taken from ${journalPath}` : "";
  note(`${plural(missing.length, "run")} to make${resumed}.`);

  const progress = await startProgress();
  let sweep: SweepResult;
  try {
    progress.update("runs", outcomes.size, jobs.size);
    if (missing.length > 0) {
      await runner(
        missing,
        ({ id }, outcome) => {
          if (outcome.result) journal.add(id, outcome.result);
          outcomes.set(id, outcome);
          progress.update("runs", outcomes.size, jobs.size);
        },
        signal,
      );
    }
  } finally {
    progress.stop();
    sweep = collect(plan, outcomes);
    writeAtomically(jsonPath, `${JSON.stringify(toJson(sweep))}\n`);
    writeAtomically(csvPath, toCsv(sweep));
    const { renderSweep } = await import("@nandlab/report");
    writeAtomically(reportPath, renderSweep(sweep));
  }
  return sweep;
}
