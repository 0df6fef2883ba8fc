import { quote } from "../errors.js";
import { LIMITS } from "../limits.js";
import type { RequestKind } from "../request.js";
import type { TimeUnit, TraceFormat } from "./trace.js";

/** One request as a line gives it. The time is in two parts because traces count past 2^53. */
export class Row {
  kind: RequestKind = "read";
  device = "0";
  offsetBytes = 0;
  lengthBytes = 0;
  seconds = 0;
  nanoseconds = 0;
  /** The request also asks for a sync before it, or after it. */
  syncBefore = false;
  syncAfter = false;
}

/** Why a line is broken. It is thrown, but is no `Error`: trying formats on a file throws thousands, and stacks are dear. */
export class BadRow {
  constructor(
    readonly cause: string,
    readonly code: "bad-row" | "past-limit" | "ambiguous-unit" = "bad-row",
  ) {}
}

/** Reads the lines of one pass over a trace, in order. */
export interface RowParser {
  /** Whether the rows so far have had times. */
  readonly timed: boolean;
  /** Fills `row` and returns true, or returns false for a line that holds no request. Throws `BadRow`. */
  parse(line: string, row: Row): boolean;
  warnings?(): string[];
}

/** How a file is to be read. */
export interface Dialect {
  format: TraceFormat;
  /** The titles and the header. They may come again, where files were joined. */
  headings: readonly string[];
  doubts: string[];
  /** A parser for one pass over the file. */
  newParser(): RowParser;
}

export function checkRange(row: Row): void {
  const limit = row.kind === "trim" ? LIMITS.trimBytes : LIMITS.transferBytes;
  if (row.lengthBytes > limit) {
    throw new BadRow(`a ${row.kind} of ${row.lengthBytes} bytes is past the limit of ${limit}`, "past-limit");
  }
  if (row.offsetBytes + row.lengthBytes > Number.MAX_SAFE_INTEGER) {
    throw new BadRow("the request ends past the limit of 2^53 bytes", "past-limit");
  }
}

/** The value of `text[start..end)`, or NaN if that is not all digits. An empty range is 0. */
function digits(text: string, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

function notANumber(text: string, what: string, expected: string): BadRow {
  if (text === "") return new BadRow(`the ${what} is missing`);
  const hint = /^\d[.,]\d+e\+\d+$/i.test(text) ? "; a spreadsheet has rounded it, so use the original file" : "";
  return new BadRow(`the ${what} ${quote(text)} is not ${expected}${hint}`);
}

/** Also takes 0x1F and 4096.0, but not 4.000, which may mean four thousand. */
export function parseWhole(text: string, what: string): number {
  const value = digits(text, 0, text.length);
  if (value >= 0 && text !== "") return value;
  if (/^(0x[\da-f]+|\+?\d+([.,](00?|0{4,}))?)$/i.test(text)) return Number(text.replace(",", "."));
  throw notANumber(text, what, "a whole number of 0 or more");
}

/** Each unit, as a power of ten of nanoseconds. */
const EXPONENTS: Record<TimeUnit, number> = { s: 9, ms: 6, us: 3, "100ns": 2, ns: 0 };
const POWERS = [1, 10, 100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

/** Sets the row's time, exactly to the nanosecond, from a number with a decimal point or comma. */
export function parseTime(text: string, unit: TimeUnit, row: Pick<Row, "seconds" | "nanoseconds">): void {
  const exponent = EXPONENTS[unit];
  let point = text.indexOf(".");
  if (point < 0) point = text.indexOf(",");
  if (point < 0) point = text.length;
  const secondsEnd = Math.max(0, point - (9 - exponent));
  const fractionEnd = Math.min(text.length, point + 1 + exponent);
  const fractionDigits = Math.max(0, fractionEnd - point - 1);
  row.seconds = digits(text, 0, secondsEnd);
  row.nanoseconds =
    digits(text, secondsEnd, point) * POWERS[exponent] +
    digits(text, point + 1, fractionEnd) * POWERS[exponent - fractionDigits];
  const isPlain = row.seconds + row.nanoseconds + digits(text, fractionEnd, text.length) >= 0;
  if (!isPlain || (point === 0 && text.length < 2)) {
    // Scripts print small times as 1e-05. A large one in that form has lost its last digits.
    if (!/^\+?\d+([.,]\d+)?(e-\d+|e\+?0*\d)?$/i.test(text)) throw notANumber(text, "time", "a number of 0 or more");
    const nanoseconds = Math.round(Number(text.replace(",", ".")) * POWERS[exponent]);
    row.seconds = Math.floor(nanoseconds / 1e9);
    row.nanoseconds = nanoseconds % 1e9;
  }
  if (!(row.seconds < 1e12)) {
    throw new BadRow(
      `the time ${quote(text)} is too large to be in ${unit}; set its unit with --time-unit`,
      "ambiguous-unit",
    );
  }
}
