import { isMapping, type RunResult, resultSchema, UsageError } from "@nandlab/lab/internal";
import { readDataFile } from "./data-file.js";

/** Checks a value that claims to be what `run --json` printed. Keys that this release does not know are dropped. */
export function parseResult(value: unknown): RunResult {
  const version = isMapping(value) ? value.formatVersion : undefined;
  if (typeof version !== "number") throw new UsageError("bad-result", "this is not a result of `nandlab run --json`");
  if (version > 1) {
    const message = `the result has version ${version}, and this nandlab reads up to 1: upgrade it`;
    throw new UsageError("newer-result", message, ["formatVersion"]);
  }
  const parsed = resultSchema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new UsageError("bad-result", `the result is damaged at ${path.join(".")}: ${message}`, path);
}

export function readResult(path: string): Promise<RunResult> {
  return readDataFile(path, parseResult);
}
