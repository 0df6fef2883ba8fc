import { quote, WorkloadError } from "../errors.js";
import { holdsNothing, SEPARATORS, type Separator } from "./fields.js";
import { KNOWN_LAYOUTS, type KnownLayout } from "./layouts.js";
import { BadRow, Row, type RowParser } from "./row.js";
import { fieldsOrNone, headingsOf, type Layout, readFields, TableParser } from "./table.js";
import { TRACE_FORMATS, type TraceFormat, type TraceInput, type TraceOptions } from "./trace.js";

/** How many of a file's first lines decide how it is read. */
export const SAMPLE_LINES = 2000;
const ROWS_TRIED = 64;

/** How a file is to be read. */
export interface Dialect {
  format: TraceFormat;
  /** A parser for one pass over the file. */
  newParser(): RowParser;
  doubts: string[];
}

interface Fit {
  layout: KnownLayout;
  separator: Separator;
  readable: number;
  typical: number;
}

export function detectDialect(firstLines: readonly string[], input: TraceInput, options: TraceOptions): Dialect {
  const file = input.name;
  const sample = firstLines.filter((line) => !holdsNothing(line));
  if (sample.length === 0) throw new WorkloadError("empty-trace", "there is no request in it", { file });
  const headings = headingsOf(sample, SEPARATORS);
  const rows = sample.slice(headings.length);
  const { layout, separator } = chooseFit(rows.slice(0, ROWS_TRIED), sample, file, options.format);
  const doubts: string[] = [];
  let settled: Layout = layout;
  if (options.timeUnit) settled = { ...layout, time: { column: layout.time?.column ?? 0, unit: options.timeUnit } };
  else if (layout.format === "ascii") settled = { ...layout, time: asciiTime(rows, separator, doubts) };
  const skipped = new Set(headings.map((line) => line.trim()));
  return { format: layout.format, doubts, newParser: () => new TableParser(settled, separator, skipped) };
}

function tryLayout(layout: KnownLayout, separator: Separator, rows: readonly string[][]): Fit {
  const fit = { layout, separator, readable: 0, typical: 0 };
  const row = new Row();
  for (const original of rows) {
    const fields = [...original];
    try {
      readFields(fields, layout, row);
      fit.readable++;
      if (layout.isTypical?.(fields) ?? true) fit.typical++;
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
    }
  }
  return fit;
}

function chooseFit(rows: readonly string[], sample: readonly string[], file: string, format?: TraceFormat): Fit {
  const width = (separator: Separator) => fieldsOrNone(rows[0] ?? "", separator).length;
  // Where no row can be read, the separator that splits the most gives the most telling complaint.
  const separators = [...SEPARATORS].sort((a, b) => width(b) - width(a));
  const tables = separators.map((separator) => rows.map((line) => fieldsOrNone(line, separator)));
  const better = (a: Fit, b: Fit) => b.readable + b.typical - (a.readable + a.typical);
  const fits = KNOWN_LAYOUTS.filter((layout) => format === undefined || layout.format === format)
    .map((layout) => separators.map((separator, i) => tryLayout(layout, separator, tables[i])).sort(better)[0])
    .sort(better);
  if (format !== undefined && rows.length > 0) return fits[0];

  const readable = fits.filter((fit) => fit.readable > 0 && fit.readable * 2 >= rows.length);
  const typical = readable.filter((fit) => fit.typical * 2 >= fit.readable);
  const rivals = typical.length > 0 ? typical : readable;
  if (rivals.length === 0) {
    const names = TRACE_FORMATS.filter((name) => name !== "csv").join(", ");
    const cause = `${quote(rows[0] ?? sample[0])} is not a row of ${format ?? `any known format (${names})`}`;
    const cure = "name the columns with --columns, or give --format to see what is wrong with a row";
    throw new WorkloadError("unknown-format", format ? cause : `${cause}; ${cure}`, { file });
  }
  const names = rivals.map((fit) => fit.layout.format);
  if (rivals.length > 1) {
    const flags = names.map((name) => `--format ${name}`).join(" or ");
    throw new WorkloadError("ambiguous-format", `the rows fit ${names.join(" and ")}; settle it with ${flags}`, {
      file,
    });
  }
  if (typical.length === 0) {
    const cause = `the rows have the columns of ${names[0]}, but not its usual values, so the units are in doubt`;
    const cure = `confirm it with --format ${names[0]}, or name the columns and their units with --columns`;
    throw new WorkloadError("ambiguous-format", `${cause}; ${cure}`, { file });
  }
  return rivals[0];
}

/** MQSim writes whole nanoseconds, and DiskSim milliseconds with decimals, in the same five columns. */
function asciiTime(rows: readonly string[], separator: Separator, doubts: string[]): Layout["time"] {
  const times = rows
    .map((line) => fieldsOrNone(line, separator)[0] ?? "")
    .filter((time) => /^\d+([.,]\d+)?$/.test(time));
  const decimals = times.filter((time) => /[.,]/.test(time)).length;
  if (decimals > 0) {
    if (decimals * 2 < times.length) {
      doubts.push("Only some times have decimals. All were read as ms; if that is wrong, give --time-unit.");
    }
    return { column: 0, unit: "ms" };
  }
  const meanGap = (Number(times.at(-1)) - Number(times[0])) / (times.length - 1);
  if (meanGap > 0 && meanGap < 100) {
    doubts.push(
      "Whole-number times were read as ns, which puts requests under 100 ns apart; if that is wrong, give --time-unit.",
    );
  }
  return { column: 0, unit: "ns", wholeOnly: true };
}
