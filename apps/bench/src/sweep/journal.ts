/** The results so far, one line of JSON each after a header line. Lines are only ever added. */
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { crc32 } from "@nandlab/ecc";
import type { JobResult } from "@nandlab/lab/internal";
import { isMapping, RunError, systemReason, UsageError } from "@nandlab/lab/internal";
import { writeAtomically } from "../cli/files.js";

const HEADER = { format: "nandlab-sweep-journal", formatVersion: 1 };
const NEWLINE = 0x0a;

const sumOf = (id: unknown, result: unknown): number => crc32(Buffer.from(JSON.stringify([id, result])));

/** `undefined` for a line that is not JSON. A journal can be longer than a string can. */
function* linesOf(bytes: Buffer): Generator<unknown> {
  for (let start = 0; start < bytes.length; ) {
    const found = bytes.indexOf(NEWLINE, start);
    const end = found < 0 ? bytes.length : found;
    let value: unknown;
    try {
      value = JSON.parse(bytes.toString("utf8", start, end));
    } catch {}
    yield value;
    start = end + 1;
  }
}

export class Journal {
  /** Of the jobs that were asked for. */
  readonly results = new Map<string, JobResult>();
  /** Lines that were torn or damaged, and so passed over. */
  damagedLines = 0;

  /** With `fresh`, what the journal held is dropped. A file that is no journal is refused even so. */
  constructor(
    private readonly path: string,
    wanted: ReadonlySet<string>,
    fresh: boolean,
  ) {
    const bytes = this.contents();
    const lines = linesOf(bytes);
    if (bytes.length > 0) this.checkHeader(lines.next().value);
    if (bytes.length === 0 || fresh) {
      writeAtomically(path, `${JSON.stringify(HEADER)}\n`);
      return;
    }
    for (const line of lines) {
      if (!isMapping(line) || line.crc32 !== sumOf(line.id, line.result)) this.damagedLines++;
      else if (wanted.has(String(line.id))) this.results.set(String(line.id), line.result as JobResult);
    }
    if (bytes.at(-1) !== NEWLINE) this.append("\n");
  }

  add(id: string, result: JobResult): void {
    this.append(`${JSON.stringify({ id, crc32: sumOf(id, result), result })}\n`);
  }

  private contents(): Buffer {
    try {
      return existsSync(this.path) ? readFileSync(this.path) : Buffer.alloc(0);
    } catch (error) {
      throw new UsageError("cannot-read", `cannot read "${this.path}": ${systemReason(error)}`);
    }
  }

  private checkHeader(header: unknown): void {
    if (!isMapping(header) || header.format !== HEADER.format) {
      throw new UsageError("bad-journal", `${this.path} is not a sweep's journal: move it, or give another --out`);
    }
    if (header.formatVersion !== HEADER.formatVersion) {
      const cause = `${this.path} has version ${header.formatVersion}, and this nandlab reads ${HEADER.formatVersion}`;
      throw new UsageError("newer-journal", `${cause}: upgrade it, or give another --out`);
    }
  }

  private append(text: string): void {
    try {
      appendFileSync(this.path, text);
    } catch (error) {
      throw new RunError("cannot-write", `cannot write "${this.path}": ${systemReason(error)}`);
    }
  }
}
