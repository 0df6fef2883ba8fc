import { DeviceError } from "../errors.js";

export type ViolationCode =
  | "command-while-busy"
  | "data-while-busy"
  | "unsupported-command"
  | "bad-sequence"
  | "address-cycles"
  | "row-out-of-range"
  | "column-out-of-range"
  | "bad-feature"
  | "page-order"
  | "partial-program-limit"
  | "program-torn-page"
  | "program-half-erased-block"
  | "cache-crosses-block"
  | "short-wait";

/** Something that a real chip would punish in silence. */
export interface Violation {
  readonly code: ViolationCode;
  readonly message: string;
  readonly die: number;
  /** The bus clock. */
  readonly atNs: number;
}

/** Operations that the arrays have begun. A multiple block erase counts once for each block. */
export interface ChipCounters {
  reads: number;
  programs: number;
  erases: number;
  violations: number;
}

const VIOLATIONS_KEPT = 32;

export function hex(byte: number): string {
  return `${byte.toString(16).toUpperCase().padStart(2, "0")}h`;
}

/** Counts what the dies do, and what they are wrongly asked to do. */
export class Monitor {
  readonly counters: ChipCounters = { reads: 0, programs: 0, erases: 0, violations: 0 };
  readonly violations: Violation[] = [];

  constructor(private readonly throws: boolean) {}

  report(violation: Violation): void {
    this.counters.violations++;
    if (this.violations.length < VIOLATIONS_KEPT) this.violations.push(violation);
    if (this.throws)
      throw new DeviceError("violation", `${violation.code}: die ${violation.die}: ${violation.message}`);
  }
}
