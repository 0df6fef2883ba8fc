import { quote } from "../errors.js";
import type { RequestKind } from "../request.js";
import { type Separator, splitFields } from "./fields.js";
import { BadRow, parseTime, parseWhole, type Row, type RowParser, withoutExponent } from "./row.js";
import type { TimeUnit } from "./trace.js";

/** Where a table keeps each part of a request. Columns count from 0. */
export interface Layout {
  leastFields: number;
  mostFields: number;
  time?: { column: number; unit: TimeUnit; wholeOnly?: boolean };
  offset: { column: number; unitBytes: number };
  size: { column: number; unitBytes: number };
  operation: { column: number; kindOf(text: string): RequestKind | undefined };
  deviceOf?(fields: readonly string[]): string;
  /** Mends a row's fields before they are read. */
  regroup?(fields: string[]): void;
}

const KINDS = new Map<string, RequestKind>();
for (const [kind, words] of [
  ["read", "r rd read rs ra rm"],
  ["write", "w wr write ws wm wsm"],
  ["trim", "t d ds trim discard unmap"],
  ["sync", "f sync flush fsync"],
] as const) {
  for (const word of words.split(" ")) KINDS.set(word, kind);
}

export function kindOfWord(text: string): RequestKind {
  const kind = KINDS.get(text.toLowerCase());
  if (!kind) throw new BadRow(`the operation ${quote(text)} is not a read, a write, a trim or a sync`);
  return kind;
}

/** Returns false for a row that its format says holds no request. */
export function readFields(fields: string[], layout: Layout, row: Row): boolean {
  layout.regroup?.(fields);
  if (fields.length < layout.leastFields || fields.length > layout.mostFields) {
    const least = layout.leastFields === layout.mostFields ? "" : "at least ";
    const expected = fields.length < layout.leastFields ? `${least}${layout.leastFields}` : layout.mostFields;
    throw new BadRow(`the row has ${fields.length} field${fields.length === 1 ? "" : "s"}, not ${expected}`);
  }
  const { time, offset, size, operation } = layout;
  if (time) {
    const text = fields[time.column];
    parseTime(text, time.unit, row);
    if (time.wholeOnly && /[.,]/.test(text) && withoutExponent(text).includes(".")) {
      const cause = `the time ${quote(text)} has decimals, as ms do, but earlier times were whole, as ns are`;
      throw new BadRow(`${cause}; settle it with --time-unit`, "ambiguous-unit");
    }
  }
  const kind = operation.kindOf(fields[operation.column]);
  if (!kind) return false;
  row.kind = kind;
  row.offsetBytes = kind === "sync" ? 0 : parseWhole(fields[offset.column], "offset") * offset.unitBytes;
  row.lengthBytes = kind === "sync" ? 0 : parseWhole(fields[size.column], "size") * size.unitBytes;
  row.device = layout.deviceOf?.(fields) ?? "0";
  return true;
}

/** Reads any format that has one request on each line, in fixed columns. */
export class TableParser implements RowParser {
  readonly timed: boolean;
  private rowsWithNoOperation = 0;

  constructor(
    private readonly layout: Layout,
    private readonly separator: Separator,
  ) {
    this.timed = layout.time !== undefined;
  }

  parse(line: string, row: Row): boolean {
    if (readFields(splitFields(line, this.separator), this.layout, row)) return true;
    this.rowsWithNoOperation++;
    return false;
  }

  warnings(): string[] {
    return this.rowsWithNoOperation > 0
      ? [`Rows with no operation were passed over: ${this.rowsWithNoOperation}.`]
      : [];
  }
}
