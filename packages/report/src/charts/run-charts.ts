/** Charts of one run or several. Each takes labelled results, so that a comparison overlays what a report shows alone. */

import type { RunResult, Timeline } from "@nandlab/lab/internal";
import {
  amplificationByCause,
  CAUSE_NAMES,
  type Cause,
  formatBytes,
  formatCount,
  formatMicroseconds,
  formatNumber,
  formatPercent,
  formatSeconds,
} from "@nandlab/lab/internal";
import * as Plot from "@observablehq/plot";
import type { Html } from "../page/html.js";
import { COLORS, chart, colorOf, lineChart, type Series } from "./chart.js";

export interface Labelled {
  readonly label: string;
  readonly result: RunResult;
}

type Point = readonly [number, number];
type Column = keyof Timeline;

const CAUSE_COLORS: Readonly<Record<Cause, string>> = {
  host: COLORS[0],
  gc: COLORS[1],
  wear: COLORS[2],
  refresh: COLORS[4],
  metadata: COLORS[6],
  retry: COLORS[5],
  padding: COLORS[7],
};

/** One column's growth over another's in each interval of the timeline, drawn level across the interval. */
export function ratioSteps(timeline: Timeline, top: Column, bottom: Column, along: Column, scale = 1): Point[] {
  const growth = (column: Column, index: number): number =>
    timeline[column][index] - (timeline[column][index - 1] ?? 0);
  return timeline[along].flatMap((end, index): Point[] => {
    if (growth(bottom, index) <= 0) return [];
    const ratio = (scale * growth(top, index)) / growth(bottom, index);
    return [[end - growth(along, index), ratio] as const, [end, ratio] as const];
  });
}

/** The unit, such as "MiB" or "min", in which `format` shows `largest`, and its size. */
function unitFor(
  largest: number,
  format: (value: number) => string,
  sizes: readonly number[],
): [size: number, name: string] {
  const size = sizes.findLast((candidate) => largest >= 2 * candidate) ?? sizes[0];
  return [size, format(size).split(" ")[1]];
}

const TIME_SIZES = [1e-6, 1e-3, 1, 60, 3600, 86_400];
const BYTE_SIZES = [0, 1, 2, 3, 4].map((power) => 1024 ** power);

function largest(series: readonly Series[], axis: 0 | 1): number {
  return Math.max(0, ...series.flatMap(({ points }) => points.map((point) => point[axis])));
}

function rescaled(series: readonly Series[], xSize: number, ySize: number): Series[] {
  return series.map((one) => ({ ...one, points: one.points.map(([x, y]) => [x / xSize, y / ySize] as const) }));
}

/** `series` have the bytes that the host has written along x. */
export function lifeChart(title: string, series: readonly Series[], yLabel: string): Html {
  const [size, name] = unitFor(largest(series, 0), formatBytes, BYTE_SIZES);
  return lineChart({
    title,
    series: rescaled(series, size, 1),
    x: { label: `Host writes (${name})` },
    y: { label: yLabel },
  });
}

/** `series` have seconds along x. With `yIsBytes`, the y axis takes a fitting binary unit before `yLabel`. */
export function timeChart(title: string, series: readonly Series[], yLabel: string, yIsBytes = false): Html {
  const [xSize, xName] = unitFor(largest(series, 0), formatSeconds, TIME_SIZES);
  const [ySize, yName] = yIsBytes ? unitFor(largest(series, 1), formatBytes, BYTE_SIZES) : [1, ""];
  return lineChart({
    title,
    series: rescaled(series, xSize, ySize),
    x: { label: `Simulated time (${xName})` },
    y: { label: `${yName}${yLabel}` },
  });
}

export function amplificationChart(runs: readonly Labelled[]): Html {
  const series = runs.map(({ label, result }) => ({
    label,
    points: ratioSteps(result.timeline, "programs", "bytesWritten", "seconds", result.chip.pageBytes),
  }));
  return timeChart("Write amplification", series, "Bytes programmed for each byte written");
}

const NINES = ["0", "90", "99", "99.9", "99.99", "99.999", "99.9999"];

export function latencyChart(title: string, curves: readonly { label: string; curve: readonly number[] }[]): Html {
  // A logarithmic axis has no zero, and a request that a buffer absorbs takes no time at all.
  const series = curves.map(({ label, curve }) => ({
    label,
    points: curve.map((us, step) => [step / 10, Math.max(us, 1)] as const),
  }));
  const values = series.flatMap(({ points }) => points.map(([, us]) => Math.log10(us)));
  const low = Math.floor(Math.min(...values, 9));
  const decades = Math.max(1, Math.ceil(Math.max(...values, 0)) - low);
  const ticks = Array.from({ length: decades + 1 }, (_, index) => 10 ** (low + index));
  const nines = Math.max(1, Math.ceil(largest(series, 0)));
  return lineChart({
    title,
    series,
    marginLeft: 60,
    x: {
      label: "Percentile",
      domain: [0, nines],
      ticks: [...NINES.keys()].slice(0, nines + 1),
      tickFormat: (at: number) => NINES[at],
    },
    y: {
      type: "log",
      nice: false,
      domain: [ticks[0], ticks[decades]],
      ticks,
      tickFormat: (us: number) =>
        us === 1 ? "≤ 1 µs" : us >= 1e6 ? `${formatCount(us / 1e6)} s` : formatMicroseconds(us),
    },
  });
}

export function causesChart(result: RunResult): Html {
  const rows = amplificationByCause(result);
  const share = (programs: number): string => formatPercent(programs / result.flash.programs);
  return chart({ title: "Why pages were programmed" }, () => ({
    height: 24 + 34 * rows.length,
    marginTop: 12,
    marginBottom: 12,
    marginLeft: 100,
    marginRight: 130,
    x: { axis: null },
    y: {
      domain: rows.map(({ cause }) => cause),
      tickFormat: (cause: Cause) => CAUSE_NAMES[cause],
      tickSize: 0,
      label: null,
    },
    marks: [
      Plot.barX(rows, { x: "programs", y: "cause", fill: ({ cause }: { cause: Cause }) => CAUSE_COLORS[cause] }),
      Plot.text(rows, {
        x: "programs",
        y: "cause",
        text: ({ programs }) => `${formatCount(programs)} (${share(programs)})`,
        textAnchor: "start",
        dx: 6,
      }),
    ],
  }));
}

export interface Spread {
  readonly label: string;
  readonly mean: number;
  readonly min: number;
  readonly max: number;
}

/** A bar for each mean, under its label, with a line across the range where there is one. */
export function spreadChart(title: string, rows: readonly (Spread | undefined)[], format = formatNumber): Html {
  const bars = rows.flatMap((row, index) => (row ? [{ ...row, index }] : []));
  return chart({ title }, (width) => ({
    height: 8 + 42 * bars.length,
    marginTop: 8,
    marginBottom: 0,
    marginLeft: 0,
    marginRight: 84,
    x: { axis: null, domain: [0, Math.max(...bars.map(({ max }) => max)) || 1] },
    y: { axis: null, type: "band", padding: 0 },
    marks: [
      Plot.barX(bars, { x: "mean", y: "index", fill: ({ index }) => colorOf(index), insetTop: 20, insetBottom: 6 }),
      Plot.ruleY(bars, {
        filter: ({ min, max }) => max > min,
        x1: "min",
        x2: "max",
        y: "index",
        dy: 7,
        strokeWidth: 2,
      }),
      Plot.text(bars, { x: "max", y: "index", text: ({ mean }) => format(mean), textAnchor: "start", dx: 6, dy: 7 }),
      Plot.text(bars, {
        frameAnchor: "left",
        y: "index",
        text: "label",
        dy: -10,
        lineWidth: width / 13,
        textOverflow: "ellipsis",
      }),
    ],
  }));
}
