import { quote } from "../errors.js";
import type { RequestKind } from "../request.js";
import { type Separator, splitFields } from "./fields.js";
import { BadRow, parseTime, parseWhole, type Row, type RowParser } from "./row.js";
import type { TimeUnit } from "./trace.js";

const ACTIONS: ReadonlyMap<string, RequestKind | "wait"> = new Map([
  ["read", "read"],
  ["write", "write"],
  ["trim", "trim"],
  ["sync", "sync"],
  ["datasync", "sync"],
  ["sync_file_range", "sync"],
  ["wait", "wait"],
]);
const FILE_ACTION = /^(add|open|close|unlink)$/i;

/** The version that an iolog's first line gives; `undefined` for any other line. */
export function iologVersion(line: string): number | undefined {
  const version = /^\W*fio\W+version\W+(\d+)\W+iolog/i.exec(line)?.[1];
  return version === undefined ? undefined : Number(version);
}

/** Whether these are the fields of an iolog's line, with a time in front (version 3) or without. */
export function isIologRow(fields: readonly string[], version: number): boolean {
  const name = version === 3 ? 1 : 0;
  if (/^[\d.,]*$/.test(fields[name] ?? "") || (version === 3 && !/^\d+$/.test(fields[0]))) return false;
  if (fields.length === name + 2) return FILE_ACTION.test(fields[name + 1]);
  return fields.length === name + 4 && ACTIONS.has(fields[name + 1].toLowerCase());
}

export function isIologWait(fields: readonly string[]): boolean {
  return fields.slice(-3, -1).some((field) => field.toLowerCase() === "wait");
}

/** Reads what fio's `write_iolog` writes. Version 2 has no times, unless it has `wait` lines. */
export class IologParser implements RowParser {
  private waitedNs = 0;
  private waitsMissed = false;
  private readonly wait = { seconds: 0, nanoseconds: 0 };

  constructor(
    private readonly version: number,
    readonly timed: boolean,
    private readonly separator: Separator,
    private readonly timeUnit: TimeUnit,
  ) {}

  parse(line: string, row: Row): boolean {
    const fields = splitFields(line, this.separator);
    const name = this.version === 3 ? 1 : 0;
    // The action is found from the end, since a file's name may hold spaces.
    let at = fields.length - 3;
    if (at <= name || !ACTIONS.has(fields[at].toLowerCase())) at = fields.length - 2;
    const kind = at > name ? ACTIONS.get(fields[at].toLowerCase()) : undefined;
    if (!kind) {
      if (fields.length >= name + 2 && FILE_ACTION.test(fields[fields.length - 1])) return false;
      if (iologVersion(line) === this.version) return false;
      const action = fields[name + 1] ?? "";
      const isKnown = action === "" || ACTIONS.has(action.toLowerCase());
      throw new BadRow(
        isKnown ? "expected a file, an action, an offset and a length" : `there is no action ${quote(action)}`,
      );
    }
    if (kind === "wait") {
      if (this.version === 3) throw new BadRow("version 3 has times, and no wait");
      parseTime(fields[at + 1], this.timeUnit, this.wait);
      this.waitedNs += this.wait.seconds * 1e9 + this.wait.nanoseconds;
      this.waitsMissed = !this.timed;
      return false;
    }
    if (this.version === 3) {
      parseTime(fields[0], this.timeUnit, row);
    } else {
      row.seconds = Math.floor(this.waitedNs / 1e9);
      row.nanoseconds = this.waitedNs % 1e9;
    }
    row.kind = kind;
    row.device = at === name + 1 ? fields[name] : fields.slice(name, at).join(" ");
    row.offsetBytes = kind === "sync" ? 0 : parseWhole(fields[at + 1], "offset");
    row.lengthBytes = kind === "sync" ? 0 : parseWhole(fields[at + 2] ?? "", "length");
    return true;
  }

  warnings(): string[] {
    return this.waitsMissed
      ? ["The waits were ignored, as the input began with none. Read it from a file to use them."]
      : [];
  }
}
