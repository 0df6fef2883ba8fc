import { quote, WorkloadError } from "../errors.js";
import { layoutOfColumns, parseColumns, roleOfName } from "./columns.js";
import { fieldsOrNone, looksLikeData, SEPARATORS, type Separator } from "./fields.js";
import { KNOWN_LAYOUTS, type KnownLayout } from "./layouts.js";
import { BadRow, type Dialect, Row } from "./row.js";
import { type Layout, readFields, TableParser } from "./table.js";
import { TRACE_FORMATS, type TraceFormat, type TraceOptions } from "./trace.js";

const ROWS_TRIED = 64;

/** How well a layout and a separator read the first rows. */
interface Fit {
  layout: KnownLayout;
  separator: Separator;
  readable: number;
  typical: number;
}

/** Works out how to read a table from its first lines. `comments` are those above the first row; one may be a header. */
export function detectTable(
  sample: readonly string[],
  comments: readonly string[],
  file: string,
  options: TraceOptions,
): Dialect {
  const firstRow = sample.findIndex((line) => SEPARATORS.some((each) => looksLikeData(fieldsOrNone(line, each))));
  const headings = firstRow < 0 ? sample : sample.slice(0, firstRow);
  const rows = sample.slice(headings.length);
  const tried = rows.slice(0, ROWS_TRIED);
  const headers = [...comments, ...headings].slice(-ROWS_TRIED).reverse();
  const fit =
    options.columns === undefined
      ? chooseFit(tried, rows[0] ?? sample[0], file, options.format)
      : fitColumns(options.columns, tried, headers, file, options);
  const { separator } = fit;
  // A first row that is only just a row, such as one with a single number among words, is no heading if it reads.
  const isHeading = (line: string) => tryLayout(fit.layout, separator, [line]).readable === 0;
  const skipped = headings.filter(isHeading);
  const { format } = fit.layout;
  if (options.columns === undefined && options.format === undefined) checkHeader(fit, headers[0] ?? "", file);

  const doubts: string[] = [];
  let layout: Layout = fit.layout;
  if (options.timeUnit && layout.time) layout = { ...layout, time: { ...layout.time, unit: options.timeUnit } };
  else if (format === "ascii") layout = { ...layout, time: asciiTime(rows, separator, doubts) };
  return { format, doubts, headings: skipped, newParser: () => new TableParser(layout, separator) };
}

function tryLayout(layout: KnownLayout, separator: Separator, rows: readonly string[]): Fit {
  const fit = { layout, separator, readable: 0, typical: 0 };
  const row = new Row();
  for (const line of rows) {
    const fields = fieldsOrNone(line, separator);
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

function chooseFit(rows: readonly string[], example: string, file: string, format?: TraceFormat): Fit {
  const separators = separatorsFor(rows[0]);
  const fits = KNOWN_LAYOUTS.filter((layout) => format === undefined || layout.format === format)
    .map((layout) => separators.map((separator) => tryLayout(layout, separator, rows)).sort(betterFirst)[0])
    .sort(betterFirst);
  if (format !== undefined && rows.length > 0) return fits[0];

  // A few broken rows must not hide the format, and a few stray ones must not suggest another.
  const readable = fits.filter((fit) => fit.readable > 0 && fit.readable * 4 >= rows.length);
  const typical = readable.filter((fit) => fit.typical * 2 >= fit.readable);
  const best = typical.length > 0 ? typical : readable;
  const rivals = best.filter((fit) => fit.readable + fit.typical >= 0.75 * (best[0].readable + best[0].typical));
  if (rivals.length === 0) {
    const names = TRACE_FORMATS.filter((name) => name !== "csv").join(", ");
    const cause = `${quote(example)} is not a row of ${format ?? `any known format (${names})`}`;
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
    throw inDoubt(
      `the rows have the columns of ${names[0]}, but not its usual values, so the units are in doubt`,
      names[0],
      file,
    );
  }
  return rivals[0];
}

function inDoubt(cause: string, format: TraceFormat, file: string): WorkloadError {
  const cure = `confirm it with --format ${format}, or name the columns and their units with --columns`;
  return new WorkloadError("ambiguous-format", `${cause}; ${cure}`, { file });
}

/** Someone's own table may have the shape of a known format by chance. Its header then says otherwise. */
function checkHeader({ layout, separator }: Fit, header: string, file: string): void {
  const names = fieldsOrNone(header, separator);
  if (names.length < layout.leastFields || names.length > layout.mostFields) return;
  const roles = names.map(roleOfName);
  if (roles.filter(Boolean).length < 3) return;
  const columns = { time: layout.time, op: layout.operation, offset: layout.offset, size: layout.size };
  for (const [role, place] of Object.entries(columns)) {
    const named = place && roles[place.column];
    if (!place || !named || named === role) continue;
    const cause = `the rows fit ${layout.format}, whose column ${place.column + 1} is the ${role}`;
    throw inDoubt(`${cause}, but the header calls that ${quote(names[place.column])}`, layout.format, file);
  }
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
