export type FirmwareErrorCode =
  /** The file is no firmware: not wasm, an export is missing, an import is unknown. */
  | "bad-firmware"
  /** A call returned the firmware's own error number. */
  | "refused"
  /** A trap, a failed `assert`, an exception, or a pointer or an address out of range. */
  | "crashed"
  /** A call did not return. */
  | "hung";

export class FirmwareError extends Error {
  override readonly name = "FirmwareError";

  constructor(
    readonly code: FirmwareErrorCode,
    message: string,
    /** For `refused`: the number that the call returned. */
    readonly errorNumber?: number,
  ) {
    super(message);
  }
}
