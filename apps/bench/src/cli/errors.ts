/** A command whose check failed prints its result and sets `process.exitCode` to `FAILED`. Otherwise it throws. */
export const ExitCode = { DONE: 0, FAILED: 1, BAD_INPUT: 2 } as const;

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
  return INPUT_ERROR_NAMES.has(error.name) || (error.name === "FtlError" && FTL_INPUT_CODES.has(error.code));
}

/** What to tell the user about a thrown value. Only NANDLAB_DEBUG brings a stack trace. */
export function describeFailure(error: unknown): { message: string; exitCode: number } {
  const trace = process.env.NANDLAB_DEBUG && error instanceof Error ? error.stack : undefined;
  if (isCoded(error)) {
    return { message: trace ?? error.message, exitCode: isBadInput(error) ? ExitCode.BAD_INPUT : ExitCode.FAILED };
  }
  const message = `internal error: ${systemReason(error)} (set NANDLAB_DEBUG=1 for a stack trace)`;
  return { message: trace ?? message, exitCode: ExitCode.FAILED };
}
