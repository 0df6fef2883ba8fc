import type { CrashResult, RunResult } from "@nandlab/lab/internal";
import {
  formatCount,
  type PointResult,
  plural,
  remarksOf,
  type SweepResult,
  spreadOf,
  summaryRows,
  totalOf,
} from "@nandlab/lab/internal";
import { spreadChart } from "../charts/run-charts.js";
import { type Content, html } from "../page/html.js";
import { commandBlock, lead, notice, page, section, table } from "../page/page.js";
import { renderComparison } from "./comparison.js";

function resultsOf<Result>({ runs }: PointResult): Result[] {
  return runs.flatMap(({ result }) => (result ? [result as Result] : []));
}

function gaps(sweep: SweepResult): Content {
  const { pending } = sweep.counts;
  return [
    pending > 0 && notice("warning", `The sweep stopped with ${plural(pending, "run")} still to make.`),
    remarksOf(sweep, "errors").map((text) => notice("failure", text)),
  ];
}

/** A campaign that passes shows little, unless its cuts fell where harm is done. */
const COVERAGE: Readonly<Record<string, (result: CrashResult) => number>> = {
  "Cuts during a program": ({ where }) => where.chip.programBusy,
  "Cuts during an erase": ({ where }) => where.chip.eraseBusy,
  "Cuts with two pages in the pipeline": ({ where }) => where.chip.twoPagesInPipeline,
  "Cuts during collection": ({ where }) => where.inCollection,
};

function renderCampaigns(sweep: SweepResult): string {
  const { points, counts } = sweep;
  const all = (path: string): number => points.reduce((sum, point) => sum + totalOf(point, path), 0);
  const [head, ...rows] = summaryRows(sweep);
  const coverage = Object.entries(COVERAGE).map(([title, of]) => {
    const spreads = points.map((point) => {
      const spread = spreadOf(resultsOf<CrashResult>(point).map(of));
      return spread ? { label: point.label, ...spread } : undefined;
    });
    return spreadChart(title, spreads);
  });
  const commands = points.map((point) => {
    const results = resultsOf<CrashResult>(point);
    const shown = results.find(({ ok }) => !ok) ?? results[0];
    return shown && html`<div><h3>${point.label}</h3>${commandBlock(shown.command)}</div>`;
  });
  return page(
    sweep.title,
    "power-cut campaigns",
    gaps(sweep),
    remarksOf(sweep, "failures").map((text) => notice("failure", text)),
    lead([
      `${formatCount(counts.ok)} of ${plural(counts.ok + counts.failed, "campaign")} passed, with ${plural(all("cuts"), "cut")} in all.`,
      `Recoveries lost ${plural(all("lost"), "sector")} and corrupted ${formatCount(all("corrupt"))}, and ${plural(all("failedMounts"), "mount")} failed.`,
      "The table has totals over the seeds. A bar is the mean of a campaign, with its range over the seeds.",
    ]),
    section("Figures", table(head, rows)),
    section("Where the cuts fell", coverage),
    section("Repeat these campaigns", commands),
  );
}

export function renderSweep(sweep: SweepResult): string {
  if (sweep.counts.ok + sweep.counts.failed === 0) return page(sweep.title, "no run has a result", gaps(sweep));
  if (sweep.command === "crash") return renderCampaigns(sweep);
  const contenders = sweep.points
    .map((point) => ({ label: point.label, results: resultsOf<RunResult>(point) }))
    .filter(({ results }) => results.length > 0);
  return renderComparison(contenders, sweep.title, gaps(sweep));
}
