export type EccErrorCode = "bad-parameter" | "bad-length";

/** A misuse of the library. Data that cannot be corrected is a result, never an error. */
export class EccError extends Error {
  override readonly name = "EccError";

  constructor(
    readonly code: EccErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function requireInteger(name: string, value: number, min: number, max: number): void {
  if (!Number.isInteger(value) || value < min || value > max) {
    throw new EccError("bad-parameter", `${name} must be a whole number from ${min} to ${max}, not ${value}`);
  }
}

export function requireLength(name: string, bytes: Uint8Array, length: number): void {
  if (bytes.length !== length) throw new EccError("bad-length", `${name} must be ${length} bytes, not ${bytes.length}`);
}
