import { formatBytes, formatCount, formatNumber, formatPercent, formatTable, plural } from "../base/format.js";
import type { BlockPlace, FtlFindings, Inspection } from "./inspect.js";

const MOST_LISTED = 12;
const HISTOGRAM_ROWS = 10;
const BAR_WIDTH = 40;

function someOf(items: readonly string[], separator = ", "): string {
  const more = items.length > MOST_LISTED ? [`and ${formatCount(items.length - MOST_LISTED)} more`] : [];
  return [...items.slice(0, MOST_LISTED), ...more].join(separator);
}

function nameOf({ chip }: Inspection, { die, block }: BlockPlace): string {
  return chip.dies > 1 ? `${die}:${block}` : String(block);
}

function badBlockRows(inspection: Inspection): string[][] {
  const rows = (["factory", "retired", "marked"] as const).flatMap((kind) => {
    const names = inspection.badBlocks.filter((bad) => bad.kind === kind).map((bad) => nameOf(inspection, bad));
    const label = kind === "factory" ? "from the factory" : kind;
    return names.length > 0 ? [`${formatCount(names.length)} ${label}: ${someOf(names)}`] : [];
  });
  return (rows.length > 0 ? rows : ["none"]).map((row, index) => [index === 0 ? "Bad blocks" : "", row]);
}

/** By column, so that a bad column of the whole chip takes one line. */
function badByteRows(inspection: Inspection): string[][] {
  const byColumn = new Map<number, string[]>();
  for (const badByte of inspection.badBytes) {
    const places = byColumn.get(badByte.column) ?? [];
    places.push(`${nameOf(inspection, badByte)}${badByte.page === undefined ? "" : ` (page ${badByte.page})`}`);
    byColumn.set(badByte.column, places);
  }
  const lines = [...byColumn]
    .sort(([a, inA], [b, inB]) => inB.length - inA.length || a - b)
    .map(([column, places]) => `column ${column} in ${places.length > 1 ? "blocks" : "block"} ${someOf(places)}`);
  const total = lines.length > 0 ? `${formatCount(inspection.badBytes.length)} repaired` : "none";
  return [["Bad bytes", total], ...(lines.length > 0 ? someOf(lines, "\n").split("\n") : []).map((line) => ["", line])];
}

function ftlRows(inspection: Inspection, { logicalBytes, cleanStop, health, blockStates }: FtlFindings): string[][] {
  const { problems, chip } = inspection;
  const stop = cleanStop ? "stopped cleanly" : "no checkpoint, so the next mount scans the chip";
  const life = health.readOnly ? "READ-ONLY" : `${plural(health.spareBlocksLeft, "more block")} can be retired`;
  const states = Object.entries(blockStates).map(([state, count]) => `${formatCount(count)} ${state}`);
  const space = `${formatBytes(health.livePages * chip.pageBytes)} of ${formatBytes(logicalBytes)} in use`;
  const code = `${health.eccBits} bits in ${health.eccStepBytes} B`;
  const verdict =
    problems.length > 0
      ? plural(problems.length, "PROBLEM", "PROBLEMS")
      : "every live page reads, and agrees with the map";
  return [
    ...badByteRows(inspection),
    ["FTL", `format ${health.formatVersion}, ${space}, ${stop}`],
    ["Blocks", states.join(", ")],
    ["Health", `${formatPercent(health.lifeUsed)} of the rated life used, ${life}`],
    ["ECC", `${code}; ${plural(health.correctedBits, "bit")} corrected so far`],
    ["Consistency", verdict],
    ...(problems.length > 0 ? someOf(problems, "\n").split("\n") : []).map((problem) => ["", problem]),
  ];
}

function histogram({ wear, eraseCounts, badBlocks, chip }: Inspection): string {
  const bad = new Set(badBlocks.map(({ die, block }) => die * chip.blocks + block));
  const width = Math.ceil((wear.max - wear.min + 1) / HISTOGRAM_ROWS);
  const bins = new Array<number>(Math.floor((wear.max - wear.min) / width) + 1).fill(0);
  for (const [at, count] of eraseCounts.entries()) if (!bad.has(at)) bins[Math.floor((count - wear.min) / width)]++;
  const tallest = Math.max(...bins, 1);
  const rows = bins.map((blocks, bin) => {
    const from = wear.min + bin * width;
    const range = width === 1 ? formatCount(from) : `${formatCount(from)}-${formatCount(from + width - 1)}`;
    return [range, formatCount(blocks), "█".repeat(Math.ceil((blocks / tallest) * BAR_WIDTH))];
  });
  return formatTable([["Erases", "Blocks"], ...rows]);
}

export function summarizeInspection(inspection: Inspection): string {
  const { chip, wear, ftl, faults } = inspection;
  const blocks = `${plural(chip.dies, "die")} of ${plural(chip.blocks, "block")}`;
  const range = `${formatCount(wear.min)} to ${formatCount(wear.max)}, mean ${formatNumber(wear.mean)}`;
  const kinds = [...new Set(faults.map(({ kind }) => kind))];
  const modelled = kinds.map((kind) => `${formatCount(faults.filter((fault) => fault.kind === kind).length)} ${kind}`);
  const rows = [
    [
      "Chip",
      `${chip.name}: ${blocks} of ${chip.pagesPerBlock} × ${chip.pageBytes}+${chip.spareBytes} B, ${chip.fidelity} fidelity`,
    ],
    ["Faults in the model", modelled.join(", ") || "none"],
    ["Erases of a block", `${range}; rated for ${formatCount(chip.endurance)}`],
    ...badBlockRows(inspection),
    ...(ftl === null ? [["FTL", `none: ${inspection.noFtl}`]] : ftlRows(inspection, ftl)),
  ];
  const table = formatTable(rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, "?"))));
  return wear.max > wear.min ? `${table}\n\n${histogram(inspection)}` : table;
}
