import type { Entry, Program } from "../boot/program.js";
import { isStackOverflow } from "../boot/program-disk.js";
import { FirmwareError } from "../contract/errors.js";
import type { ScriptBoard } from "./script-board.js";

export type Members = Record<string, unknown>;

const REQUIRED = ["format", "mount", "read", "write", "sync"];

export function isObject(value: unknown): value is Members {
  return typeof value === "object" && value !== null;
}

function rejectPromise(value: unknown): void {
  if (!(value instanceof Promise)) return;
  value.catch(() => {});
  throw new FirmwareError("bad-firmware", "it returned a promise, but firmware must be synchronous");
}

export function checkDisk(disk: unknown): asserts disk is Members {
  rejectPromise(disk);
  const missing = REQUIRED.filter((name) => !isObject(disk) || typeof disk[name] !== "function");
  if (missing.length > 0) throw new FirmwareError("bad-firmware", `its disk lacks ${missing.join(", ")}`);
}

/** An exception in words, with the innermost place in `file` that its stack shows. */
export function describeException(error: unknown, file: string): string {
  if (!(error instanceof Error)) return `it threw ${typeof error === "string" ? error : "something that is no Error"}`;
  const line = error.stack?.split(`/${encodeURI(file)}:`)[1]?.match(/^\d+/)?.[0];
  const what = isStackOverflow(error) ? "stack overflow" : `${error.name}: ${error.message}`;
  return line === undefined ? what : `${what} (${file}:${line})`;
}

/** One boot of a disk written in JavaScript. */
export class ScriptProgram implements Program {
  private disk: Members = {};

  constructor(
    private readonly create: (board: ScriptBoard) => unknown,
    private readonly board: ScriptBoard,
    private readonly file: string,
  ) {}

  nameOf(entry: Entry): string {
    return entry === "unmount" ? "close" : entry;
  }

  start(): void {
    const disk = this.create(this.board);
    checkDisk(disk);
    this.disk = disk;
  }

  has(entry: Entry): boolean {
    return typeof this.disk[this.nameOf(entry)] === "function";
  }

  call(entry: Entry, sector: number, data: Uint8Array): number {
    const result = (this.disk[this.nameOf(entry)] as (...values: unknown[]) => unknown)(
      ...this.argumentsOf(entry, sector, data),
    );
    rejectPromise(result);
    return typeof result === "number" ? result : 0;
  }

  size(): { sectorBytes: number; sectors: number } {
    const valueNamed = (name: string): number => {
      const member = this.disk[name];
      return typeof member === "function" ? member.call(this.disk) : (member as number);
    };
    return { sectorBytes: valueNamed("sectorBytes"), sectors: valueNamed("sectors") };
  }

  explain(error: unknown): unknown {
    return error instanceof FirmwareError ? error : new FirmwareError("crashed", describeException(error, this.file));
  }

  private argumentsOf(entry: Entry, sector: number, data: Uint8Array): unknown[] {
    if (entry === "format" || entry === "mount") return [this.board];
    // A copy, which the firmware may keep or change.
    if (entry === "write") return [sector, new Uint8Array(data)];
    if (entry === "read") return [sector, data];
    return entry === "trim" ? [sector] : [];
  }
}
