import { quote, WorkloadError } from "../errors.js";
import { layoutOfColumns, parseColumns } from "./columns.js";
import { fieldsOrNone, isNumber, looksLikeData, SEPARATORS, type Separator } from "./fields.js";
import { columnNames, exampleColumns, headerConflict } from "./header.js";
import { KNOWN_LAYOUTS, type KnownLayout } from "./layouts.js";
import { BadRow, type Dialect, Row, withoutExponent } from "./row.js";
import { type Layout, readFields, TableParser } from "./table.js";
import type { TraceFormat, TraceOptions } from "./trace.js";

const ROWS_TRIED = 64;

/** How well a layout and a separator read the first rows. */
interface Fit {
  layout: KnownLayout;
  separator: Separator;
  readable: number;
  typical: number;
  /** What is wrong with the first broken row that has the right number of fields. */
  nearMiss?: string;
}

/** Works out how to read a table from its first lines. `comments` are those above the first row; one may be a header. */
export function detectTable(
  sample: readonly string[],
  comments: readonly string[],
  file: string,
  options: TraceOptions,
): Dialect {
  // Without its quotation marks, a row with an unclosed one is still seen to be a row.
  const isRow = (line: string) =>
    SEPARATORS.some((each) => looksLikeData(fieldsOrNone(line.replace(/["']/g, ""), each)));
  const firstRow = sample.findIndex(isRow);
  const headings = firstRow < 0 ? sample : sample.slice(0, firstRow);
  const rows = sample.slice(headings.length);
  const tried = rows.slice(0, ROWS_TRIED);
  const headers = [...comments, ...headings].slice(-ROWS_TRIED).reverse();
  if (rows.length === 0 && options.columns === undefined) {
    const cause = `there is no request in it: no line has the numbers that a row has. It begins with ${quote(sample[0])}`;
    throw new WorkloadError("empty-trace", cause, { file });
  }
  const fit =
    options.columns === undefined
      ? chooseFit(tried, headers[0] ?? "", file, options.format)
      : fitColumns(options.columns, tried, headers, file, options);
  const { separator } = fit;
  const { format } = fit.layout;
  // A first row with its numbers damaged must be reported, not taken for a title.
  const titles = headings.filter((line) => !hasOperation(line, fit));

  const doubts: string[] = [];
  let layout: Layout = fit.layout;
  if (options.timeUnit && layout.time) layout = { ...layout, time: { ...layout.time, unit: options.timeUnit } };
  else if (format === "ascii") layout = { ...layout, time: asciiTime(rows, separator, doubts) };
  return { format, doubts, headings: titles, newParser: () => new TableParser(layout, separator) };
}

function tryLayout(layout: KnownLayout, separator: Separator, rows: readonly string[]): Fit {
  const fit: Fit = { layout, separator, readable: 0, typical: 0 };
  const row = new Row();
  for (const line of rows) {
    const fields = fieldsOrNone(line, separator);
    try {
      readFields(fields, layout, row);
      fit.readable++;
      if (layout.isTypical?.(fields) ?? true) fit.typical++;
    } catch (error) {
      if (!(error instanceof BadRow)) throw error;
      if (fields.length >= layout.leastFields && fields.length <= layout.mostFields) fit.nearMiss ??= error.cause;
    }
  }
  return fit;
}

function betterFirst(a: Fit, b: Fit): number {
  return b.readable + b.typical - (a.readable + a.typical);
}

/** Where no row can be read, the separator that splits the most gives the most telling complaint. */
function separatorsFor(row = ""): Separator[] {
  return [...SEPARATORS].sort((a, b) => fieldsOrNone(row, b).length - fieldsOrNone(row, a).length);
}

function fitColumns(
  list: string,
  rows: readonly string[],
  headers: readonly string[],
  file: string,
  options: TraceOptions,
): Fit {
  const columns = parseColumns(list);
  const fits: Fit[] = [];
  for (const separator of separatorsFor(rows[0])) {
    const layout = [...headers, ""]
      .map((header) => layoutOfColumns(columns, fieldsOrNone(header, separator), options.timeUnit))
      .find((found) => found !== undefined);
    if (layout) fits.push(tryLayout({ ...layout, format: "csv" }, separator, rows));
  }
  if (fits.length > 0) return fits.sort(betterFirst)[0];
  const names = columns.flatMap(({ where }) => (typeof where === "string" ? [quote(where)] : [])).join(", ");
  const found = headers.length > 0 ? `its header is ${quote(headers[0])}` : "it has no header, so give their numbers";
  throw new WorkloadError("bad-option", `--columns names ${names}, but ${found}`, { file });
}

function chooseFit(rows: readonly string[], header: string, file: string, format?: TraceFormat): Fit {
  const separators = separatorsFor(rows[0]);
  // Under a header, columns of the user's own may follow the format's.
  const tryWith = (layout: KnownLayout, separator: Separator) => {
    const mostFields = Math.max(layout.mostFields, columnNames(header, separator).length);
    return tryLayout({ ...layout, mostFields }, separator, rows);
  };
  const fits = KNOWN_LAYOUTS.filter((layout) => format === undefined || layout.format === format)
    .map((layout) => separators.map((separator) => tryWith(layout, separator)).sort(betterFirst)[0])
    .sort(betterFirst);
  if (format !== undefined) return fits[0];

  // A few broken rows must not hide the format, and a few stray ones must not suggest another.
  const readable = fits.filter((fit) => fit.readable > 0 && fit.readable * 4 >= rows.length);
  const typical = readable.filter((fit) => fit.typical * 2 >= fit.readable);
  const best = typical.length > 0 ? typical : readable;
  const rivals = best.filter((fit) => fit.readable + fit.typical >= 0.75 * (best[0].readable + best[0].typical));
  const names = rivals.map((fit) => fit.layout.format);
  const flags = names.map((name) => `--format ${name}`).join(" or ");
  const refuse = (code: "unknown-format" | "ambiguous-format", cause: string) => {
    const confirm = names.length > 0 ? `Settle it with ${flags}, or name` : "Name";
    const cure = `${confirm} the columns and their units: --columns ${exampleColumns(columnNames(header, separators[0]))}`;
    return new WorkloadError(code, `${cause}. ${cure}`, { file });
  };
  if (rivals.length === 0) throw refuse("unknown-format", whyNoFormat(rows[0], fits));
  if (rivals.length > 1) throw refuse("ambiguous-format", `the rows fit ${names.join(" and ")}`);
  const conflict = headerConflict(rivals[0].layout, columnNames(header, rivals[0].separator));
  if (conflict) throw refuse("ambiguous-format", `the rows fit ${names[0]}, but ${conflict}`);
  if (typical.length > 0) return rivals[0];
  throw refuse(
    "ambiguous-format",
    `the rows have the columns of ${names[0]} but not its usual values, so the units are in doubt`,
  );
}

function whyNoFormat(row: string, fits: readonly Fit[]): string {
  const near = fits.filter((fit) => fit.nearMiss);
  const closest = near.filter((fit) => hasOperation(row, fit));
  const reasons = (closest.length > 0 ? closest : near)
    .slice(0, 2)
    .map((fit) => `. As ${fit.layout.format}, ${fit.nearMiss}`);
  return `${quote(row)} is not a row of any known format${reasons.join("")}`;
}

/** Whether the line has an operation where the layout keeps it, and a number anywhere. */
function hasOperation(line: string, { layout, separator }: Fit): boolean {
  const fields = fieldsOrNone(line, separator);
  try {
    return layout.operation.kindOf(fields[layout.operation.column] ?? "") !== undefined && fields.some(isNumber);
  } catch (error) {
    if (error instanceof BadRow) return false;
    throw error;
  }
}

/** MQSim writes whole nanoseconds, and DiskSim milliseconds with decimals, in the same five columns. */
function asciiTime(rows: readonly string[], separator: Separator, doubts: string[]): Layout["time"] {
  const times = rows
    .map((line) => withoutExponent(fieldsOrNone(line, separator)[0] ?? ""))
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
