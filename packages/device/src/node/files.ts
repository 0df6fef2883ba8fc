import { randomUUID } from "node:crypto";
import { closeSync, fsyncSync, openSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { DeviceError } from "../errors.js";

/** Runs `work`, and gives whatever typed or system error it throws the name of the file. */
export function onFile<T>(path: string, verb: "read" | "write", work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof DeviceError) throw new DeviceError(error.code, `${path}: ${error.message}`);
    if (!(error instanceof Error && "code" in error)) throw error;
    const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? error.message;
    throw new DeviceError("file-access", `cannot ${verb} "${path}": ${reason}`);
  }
}

/** The size of a file that can be read. */
export function regularFileBytes(path: string): number {
  const stats = statSync(path);
  if (!stats.isFile()) throw new DeviceError("file-access", "this is not a regular file");
  return stats.size;
}

/** Writes beside the file, flushes, and renames: whatever stops the process, the file is as it was or complete. */
export function replaceFile(path: string, pieces: Iterable<Uint8Array>): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (old) regularFileBytes(path);
  const target = old ? realpathSync(path) : path;
  const draft = `${target}.${randomUUID().slice(0, 8)}.tmp`;
  const descriptor = openSync(draft, "wx", old?.mode);
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
    fsyncSync(descriptor);
  } catch (error) {
    rmSync(draft);
    throw error;
  } finally {
    closeSync(descriptor);
  }
  renameSync(draft, target);
}
