export type DeviceErrorCode =
  | "bad-profile"
  | "unknown-profile"
  | "bad-fault"
  | "bad-option"
  | "bad-address"
  | "violation"
  | "image-foreign"
  | "image-newer"
  | "image-truncated"
  | "image-corrupt"
  | "image-too-large"
  | "image-in-use"
  | "image-replaced"
  | "bad-dump"
  | "file-access";

/** Input that the chip model refuses, or misuse of a chip that was told to throw on it. */
export class DeviceError extends Error {
  override readonly name = "DeviceError";

  constructor(
    readonly code: DeviceErrorCode,
    message: string,
    /** For a profile or a fault file: the keys and indexes that lead to the first wrong value. */
    readonly path: readonly PropertyKey[] = [],
  ) {
    super(message);
  }
}

/** Throws unless `value` is a whole number from 0 up to, but not including, `count`. */
export function requireIndex(what: string, value: number, count: number): void {
  if (Number.isInteger(value) && value >= 0 && value < count) return;
  throw new DeviceError("bad-address", `${what} ${value} is not on this chip: use 0 to ${count - 1}`);
}
