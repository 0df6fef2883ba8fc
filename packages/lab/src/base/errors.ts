/** Bad usage or input. The message names the cause and the place. */
export class UsageError extends Error {
  override readonly name = "UsageError";

  constructor(
    readonly code: string,
    message: string,
    /** For a value from a JSON or YAML file: the keys and indexes that lead to it. */
    readonly path: readonly PropertyKey[] = [],
  ) {
    super(message);
  }
}

/** The input was good, but the work could not finish. */
export class RunError extends Error {
  override readonly name = "RunError";

  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export type CodedError = Error & { readonly code: string };

/** Whether this is one of our typed errors or one of the system's, as opposed to a bug. */
export function isCoded(error: unknown): error is CodedError {
  return error instanceof Error && "code" in error && typeof error.code === "string" && !error.code.startsWith("ERR_");
}

const SYSTEM_REASONS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
  ENAMETOOLONG: "the name is too long",
};

/** Why a file operation failed, in words. */
export function systemReason(error: unknown): string {
  if (isCoded(error) && error.code in SYSTEM_REASONS) return SYSTEM_REASONS[error.code];
  return error instanceof Error ? error.message : String(error);
}

const INPUT_ERROR_NAMES = new Set(["UsageError", "DeviceError", "WorkloadError"]);
const FTL_INPUT_CODES = new Set([
  "bad-option",
  "not-formatted",
  "newer-format",
  "mismatch",
  "decayed",
  "unsupported-chip",
]);

/** Whether the user's options or files are to blame. */
export function isBadInput(error: CodedError): boolean {
  if (error.code === "bad-firmware") return true;
  return INPUT_ERROR_NAMES.has(error.name) || (error.name === "FtlError" && FTL_INPUT_CODES.has(error.code));
}
