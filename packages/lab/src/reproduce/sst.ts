import { claim, distributions, type Findings, figure, mean, type Row } from "./findings.js";
import { type Bench, type Cells, need, Rig } from "./rig.js";

const CHIP = "sst-mlc8";
const PAGES = 256;
const LINE_PAGES = 16;
const SMALL = { blocks: 16 };

type Line = NonNullable<Cells["circuits"]>["sourceLine"] & { nanoamps: number };

/** The patent's worked example: a line of 0.64 Ω a cell, driven from one end, and 1 µA in each cell. */
function patentLine(cells: Cells, { nanoamps = 1000, ...cure }: Partial<Line>): void {
  const { sourceLine, bitLine } = need(cells.circuits, "cells.circuits");
  Object.assign(sourceLine, { width: 1, segments: 1, drivenEnds: 1, constantCurrent: false }, cure);
  bitLine.programNanoamps = nanoamps;
  // A far cell needs more pulses. It is to fail for overshooting, and not for want of them.
  cells.program.maxPulses = Math.ceil(cells.program.maxPulses * 1.25);
}

function levelRows(bench: Bench): { rows: Row[]; curve: Findings["curves"][number] } {
  const rig = new Rig(bench, CHIP, undefined, SMALL);
  let programs: ReturnType<Rig["fill"]> = [];
  let wrongBits = 0;
  const writeNs = rig.timeNs(() => {
    programs = rig.fill(PAGES);
  });
  const readNs = rig.timeNs(() => {
    wrongBits = rig.wrongBits(PAGES);
  });
  const rate = (ns: number): number => (PAGES * rig.description.pageBytes * 1000) / ns;
  const histogram = rig.histogram();
  const pages = `${PAGES} pages of random data`;
  const rows = [
    figure(
      "SST: one of 256 levels",
      "set",
      ["within 10%", 8, "mV"],
      histogram.referencesMv[1] - histogram.referencesMv[0],
      "The distance between two references.",
    ),
    figure(
      "SST: bits read back wrong",
      "fitted",
      ["at most", 0, "bits"],
      wrongBits,
      `${pages}, with no ECC. The noise of cells and amplifiers was chosen low enough for it.`,
    ),
    figure(
      "SST: programs that fail",
      "fitted",
      ["at most", 0, "pages"],
      programs.filter(({ failed }) => failed).length,
      "The same pages, with upper and lower margin verify.",
    ),
    figure(
      "SST: verify-program cycles",
      "fitted",
      ["at most", 720, "cycles"],
      Math.max(...programs.map(({ pulses }) => pulses)),
      "The most that any of them took; the pulse limit is higher. The step was chosen to fit this budget.",
    ),
    figure(
      "SST: write rate",
      "fitted",
      ["at least", 1, "MB/s"],
      rate(writeNs),
      "Main-area bytes over the time of data in, the loop and status. Pulse and settling times were chosen to fit.",
    ),
    figure(
      "SST: read rate",
      "measured",
      ["at least", 1, "MB/s"],
      rate(readNs),
      "Main-area bytes over the time of sensing, data out and status. The chosen bus cycle dominates it.",
    ),
  ];
  const caption = `Eight of the 256 levels, from ${pages}. The lines are the references.`;
  return { rows, curve: distributions("Levels 8 mV apart", caption, { Fresh: histogram }, [1000, 1064]) };
}

/** How far each main cell falls behind its twin on a line with no resistance, under the same pulses with no verify. */
function lagMv(bench: Bench, cure: Partial<Line>): number[] {
  const [ideal, real] = [{ ...cure, ohmsPerCell: 0 }, cure].map((line) => {
    const edit = (cells: Cells): void => {
      patentLine(cells, line);
      Object.assign(cells.program, { algorithm: "staircase", verify: false });
    };
    const rig = new Rig(bench, CHIP, edit, SMALL);
    rig.program(0, new Uint8Array(rig.rawBytes));
    return [...rig.voltagesMv(0).subarray(0, rig.description.pageBytes)];
  });
  return ideal.map((voltageMv, cell) => voltageMv - real[cell]);
}

const CURES: [string, Partial<Line>][] = [
  ["None", {}],
  ["8 times as wide", { width: 8 }],
  ["8 times as wide, at 0.1 µA", { width: 8, nanoamps: 100 }],
  ["8 segments fed at both ends", { segments: 8, drivenEnds: 2 }],
  ["Constant total current", { constantCurrent: true }],
];

function lineFindings(bench: Bench): Omit<Findings, "title"> {
  const trials = CURES.map(([name, cure]) => {
    const trial = (data?: (rig: Rig) => Uint8Array): ReturnType<Rig["fill"]> => {
      const rig = new Rig(bench, CHIP, (cells) => patentLine(cells, cure), SMALL);
      return rig.fill(LINE_PAGES, data?.(rig));
    };
    // Nearly all cells stop at once, and the line recovers under the few that go on.
    const uniform = trial((rig) => new Uint8Array(rig.rawBytes));
    const [randomFailures, failures] = [trial(), uniform].map((all) => all.filter(({ failed }) => failed).length);
    return {
      name,
      lagsMv: lagMv(bench, cure),
      randomFailures,
      failures,
      pulses: mean(uniform.map(({ pulses }) => pulses)),
    };
  });
  // The patent offers the wide line only together with the lower current.
  const [uncured, _wideOnly, ...cured] = trials;
  const failing = (failures: number): string => `${failures} of ${LINE_PAGES} pages fail`;
  const method = "Pages of 00h on that line. As cells pass and stop drawing current, the others get a larger step.";
  const rows = [
    figure(
      "SST: source-line drop",
      "measured",
      ["within 10%", 336, "mV"],
      Math.max(...uncured.lagsMv),
      "How far the last of 1,024 cells lags, at 1 µA each on a resistor ladder of 0.64 Ω a cell, which are the patent's figures.",
    ),
    claim(
      "SST: source-line drop, no cure",
      "cells overshoot",
      failing(uncured.failures),
      uncured.failures > LINE_PAGES / 2,
      method,
    ),
    ...cured.map(({ name, failures, randomFailures }) =>
      claim(
        `SST: cure: ${name[0].toLowerCase()}${name.slice(1)}`,
        "cures it",
        failing(failures),
        failures + randomFailures === 0,
        method,
      ),
    ),
  ];
  const table = {
    title: `Source-line cures, at 1 µA a cell unless stated (${LINE_PAGES} pages each)`,
    head: ["Cure", "Largest drop", "Failures, random data", "Failures, 00h", "Pulses, 00h"],
    rows: trials.map(({ name, lagsMv, randomFailures, failures, pulses }) => [
      name,
      `${Math.max(...lagsMv).toFixed(1)} mV`,
      ...[randomFailures, failures, Math.round(pulses)].map(String),
    ]),
  };
  const curve = {
    title: "Source-line drop",
    caption:
      "Measured on the cells, with all 1,024 drawing current. Constant total current leaves the drop, and holds it still.",
    x: { label: "Cell along the line" },
    y: { label: "Lag (mV)" },
    series: trials
      .slice(0, 4)
      .map(({ name, lagsMv }) => ({ label: name, points: lagsMv.map((mv, cell) => [cell, mv] as const) })),
  };
  return { rows, tables: [table], curves: [curve] };
}

export function reproduceSst(bench: Bench): Findings {
  const levels = levelRows(bench);
  const line = lineFindings(bench);
  return {
    ...line,
    title: "SST multilevel flash",
    rows: [...levels.rows, ...line.rows],
    curves: [levels.curve, ...line.curves],
  };
}
