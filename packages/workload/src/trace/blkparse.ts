import { quote } from "../errors.js";
import { SECTOR_BYTES } from "../request.js";
import { fieldsOrNone, type Separator } from "./fields.js";
import { BadRow, parseTime, parseWhole, type Row, type RowParser } from "./row.js";
import type { TimeUnit } from "./trace.js";

const DEVICE = /^\d+,\d+$/;
/** The start of the statistics that follow the events. */
const SUMMARY = /^[\s"']*(cpu ?\d+ \(|total \(|throughput |events \(|skips:|\S.* \([\d, .]+\)$)/i;
const REMARK = /^[\s"']*input file /i;

/** Device, CPU, sequence number, time, process, action, RWBS, and then what the action has to say. */
function eventFields(line: string, separator: Separator): string[] {
  // Process names and messages may hold anything, an unpaired quotation mark too.
  const fields = fieldsOrNone(separator === " " ? line.replace(/["']/g, "") : line, separator);
  if (separator === "," && /^\d+$/.test(fields[0])) fields.splice(0, 2, `${fields[0]},${fields[1]}`);
  return fields;
}

/** The action of a blkparse event, in capitals; `undefined` for any other line. */
export function blkparseAction(line: string, separator: Separator): string | undefined {
  const fields = eventFields(line, separator);
  const isEvent =
    fields.length >= 7 && DEVICE.test(fields[0]) && /^[a-z]{1,2}$/i.test(fields[5]) && /^[a-z]/i.test(fields[6]);
  return isEvent && fields.slice(1, 5).every((field) => /^[\d.,]+$/.test(field)) ? fields[5].toUpperCase() : undefined;
}

/** Reads the events of one action, `D` (sent to the device) or `Q` (queued), from blkparse's default output. */
export class BlkparseParser implements RowParser {
  readonly timed = true;
  private inSummary = false;
  private dispatchesMissed = 0;

  constructor(
    private readonly action: "D" | "Q",
    private readonly separator: Separator,
    private readonly timeUnit: TimeUnit,
  ) {}

  parse(line: string, row: Row): boolean {
    const fields = eventFields(line, this.separator);
    if (!DEVICE.test(fields[0])) {
      this.inSummary ||= SUMMARY.test(fields.join(" "));
      if (this.inSummary || REMARK.test(fields.join(" "))) return false;
      throw new BadRow(`an event starts with a device such as 8,0, not ${quote(fields[0] ?? "")}`);
    }
    this.inSummary = false;
    if (fields.length < 7) throw new BadRow(`the event has ${fields.length} fields, not at least 7`);
    const action = fields[5].toUpperCase();
    if (action !== this.action) {
      if (!/^[A-Z]{1,2}$/.test(action)) throw new BadRow(`the action ${quote(fields[5])} is not one or two letters`);
      if (action === "D") this.dispatchesMissed++;
      return false;
    }
    // An F before the operation is a flush ahead of it; an F after it is forced unit access.
    const [, flush, operation, fua] = /^(F?)([RWDNE]?)(F?)[A-Z]*$/.exec(fields[6].toUpperCase()) ?? [];
    if (!flush && !operation) throw new BadRow(`the RWBS field ${quote(fields[6])} names no operation`);
    parseTime(fields[3], this.timeUnit, row);
    row.device = fields[0];
    const sectors = this.readRange(fields, row);
    const movesData = sectors > 0 && operation !== "N" && operation !== "";
    row.syncBefore = movesData && flush === "F";
    row.syncAfter = movesData && fua === "F" && operation === "W";
    if (movesData) {
      row.kind = operation === "R" ? "read" : operation === "W" ? "write" : "trim";
      return true;
    }
    row.kind = "sync";
    row.offsetBytes = 0;
    row.lengthBytes = 0;
    return flush === "F";
  }

  warnings(): string[] {
    if (this.action === "D") return [];
    if (this.dispatchesMissed === 0) return ["There are no D events, so the Q events were used."];
    return [
      `The Q events were used, as the input began with no D event; ${this.dispatchesMissed} came later. Read it from a file to use those.`,
    ];
  }

  /** Returns the number of sectors: 0 for a flush or a SCSI command, which have a process or a payload in place of a range. */
  private readRange(fields: readonly string[], row: Row): number {
    if (fields[8] !== "+") {
      if (/^[[(]/.test(fields[7] ?? "") || /^[[(]/.test(fields[8] ?? "")) return 0;
      throw new BadRow('the event has no "sector + count"');
    }
    const sectors = parseWhole(fields[9] ?? "", "number of sectors");
    row.offsetBytes = parseWhole(fields[7], "sector") * SECTOR_BYTES;
    row.lengthBytes = sectors * SECTOR_BYTES;
    return sectors;
  }
}
