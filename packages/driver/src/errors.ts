import type { BusErrorCode } from "@nandlab/bus";
import type { BlockErase, PageWrite } from "./flash-driver.js";

export type DriverErrorCode =
  | BusErrorCode
  | "write-protected"
  | "timeout"
  | "dead-bus"
  | "reset"
  | "unknown-chip"
  | "bad-description"
  | "bad-request";

export interface DriverErrorDetails {
  readonly die?: number;
  readonly unknownPages?: readonly PageWrite[];
  readonly unknownBlocks?: readonly BlockErase[];
  readonly cause?: unknown;
}

/** Anything that goes wrong, except a program or an erase that the chip reports as failed: that is an outcome. */
export class DriverError extends Error {
  override readonly name = "DriverError";
  /** The die that the driver was talking to. */
  readonly die: number | undefined;
  /** The programs whose outcome this error made `unknown`, oldest first on each die. They still hold their data. */
  readonly unknownPages: readonly PageWrite[];
  /** The erases whose outcome this error made `unknown`. */
  readonly unknownBlocks: readonly BlockErase[];

  constructor(
    readonly code: DriverErrorCode,
    message: string,
    details: DriverErrorDetails = {},
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.die = details.die;
    this.unknownPages = details.unknownPages ?? [];
    this.unknownBlocks = details.unknownBlocks ?? [];
  }
}

export function hexByte(byte: number): string {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

/** By name, since a user's bus may come with its own copy of the bus package. */
export function busErrorCode(error: unknown): BusErrorCode | undefined {
  return error instanceof Error && error.name === "BusError" && "code" in error
    ? (error.code as BusErrorCode)
    : undefined;
}

const NEXT_STEP: Partial<Record<DriverErrorCode, string>> = {
  "power-lost": "Restore the supply and reset.",
  "write-protected": "Release WP# and try again.",
  timeout: "Reset the chip.",
  "dead-bus": "Check the supply, the chip enable and the data lines, then reset.",
};

/** `error` as the caller should see it: with the die, the work that it left unknown, and what to do next. */
export function explain(
  error: unknown,
  die: number,
  unknownPages: readonly PageWrite[],
  unknownBlocks: readonly BlockErase[],
): unknown {
  const code = error instanceof DriverError ? error.code : busErrorCode(error);
  if (code === undefined) return error;
  const places = [
    ...unknownPages.map((write) => `die ${write.die} block ${write.block} page ${write.page}`),
    ...unknownBlocks.map((erase) => `the erase of die ${erase.die} block ${erase.block}`),
  ];
  const sentences = [`Die ${die}: ${(error as Error).message.replace(/\.$/, "")}.`];
  if (code in NEXT_STEP) sentences.push(NEXT_STEP[code] as string);
  if (places.length > 0) {
    sentences.push(`Now unknown: ${places.join(", ")}. Erase those blocks before programming them again.`);
  }
  const cause = error instanceof DriverError ? undefined : error;
  return new DriverError(code, sentences.join(" "), { die, unknownPages, unknownBlocks, cause });
}
