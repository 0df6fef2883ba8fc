export type FtlErrorCode =
  /** The chip holds no FTL. */
  | "not-formatted"
  /** The chip was formatted by a later release. Nothing was written to it. */
  | "newer-format"
  /** The chip holds an FTL that was formatted for another geometry, or with another `payload` setting. */
  | "mismatch"
  /** The chip holds an FTL, but none of its records can be read any more. Nothing was written to it. */
  | "decayed"
  /** The chip's pages leave no room for the FTL's header, ECC or block summary. */
  | "unsupported-chip"
  | "bad-option"
  /** An offset or a length is out of range or not a multiple of 512. */
  | "bad-request"
  /** Nothing more can be written. All data stays readable. */
  | "read-only"
  /** Programs or erases fail wherever they are tried, as on a low supply. Data stays readable; a new mount tries again. */
  | "chip-failing"
  /** Some sectors are lost. `offsets` lists them; the rest of the read succeeded. */
  | "unreadable"
  /** The FTL was closed, or an error of the driver ended the mount. */
  | "closed";

export class FtlError extends Error {
  override readonly name = "FtlError";

  constructor(
    readonly code: FtlErrorCode,
    message: string,
    /** The byte offsets of the sectors concerned, if any. */
    readonly offsets: readonly number[] = [],
  ) {
    super(message);
  }
}

export function readOnlyError(reason: string): FtlError {
  return new FtlError("read-only", `the FTL is read-only: ${reason}. All data can still be read`);
}

export function chipFailingError(reason: string): FtlError {
  const advice =
    "No block was retired for it, and all data can still be read. Check the supply, then mount again. If the supply is sound, every free block is bad, and only a format frees others";
  return new FtlError("chip-failing", `the FTL is read-only until its next mount: ${reason}. ${advice}`);
}

/** Whether the error only ends writing, and leaves the FTL in order. */
export function isHalt(error: unknown): error is FtlError {
  return error instanceof FtlError && (error.code === "read-only" || error.code === "chip-failing");
}
