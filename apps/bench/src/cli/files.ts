import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { resolve } from "node:path";
import { RunError, systemReason, UsageError } from "@nandlab/lab/internal";
import { nodeFiles } from "@nandlab/lab/node";

function isSameFile(one: string, other: string): boolean {
  if (!existsSync(one) || !existsSync(other)) return resolve(one) === resolve(other);
  const [a, b] = [statSync(one), statSync(other)];
  return a.isFile() && a.dev === b.dev && a.ino === b.ino;
}

/** Refuses a path that cannot be written, or that is one of the files that the command reads. */
export function checkOutput(path: string, inputs: readonly (string | undefined)[]): void {
  nodeFiles.checkWritable(path);
  if (inputs.some((input) => input !== undefined && isSameFile(input, path))) {
    throw new UsageError("cannot-write", `cannot write "${path}": it is also an input`);
  }
}

/** Whatever stops the process, the file is either as it was or complete. A link is followed, and a pipe written to. */
export function writeAtomically(path: string, contents: string | Uint8Array): void {
  let temporary: string | undefined;
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) {
      writeFileSync(path, contents);
      return;
    }
    const target = existing ? realpathSync(path) : path;
    temporary = `${target}.${process.pid}.tmp`;
    const descriptor = openSync(temporary, "w", existing?.mode);
    try {
      writeFileSync(descriptor, contents);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(temporary, target);
  } catch (error) {
    if (temporary !== undefined && existsSync(temporary)) rmSync(temporary);
    throw new RunError("cannot-write", `cannot write "${path}": ${systemReason(error)}`);
  }
}
