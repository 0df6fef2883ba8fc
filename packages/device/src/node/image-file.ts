import { closeSync, fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { NandChip } from "../nand-chip.js";
import type { LoadOptions } from "../options.js";
import { onFile, regularFileBytes, replaceFile, targetOf } from "./files.js";
import { requireUnlocked } from "./image-lock.js";

/** Saves the chip's image atomically, unless another process has locked it. */
export function saveChip(path: string, chip: NandChip): void {
  onFile(path, "write", () => {
    const target = targetOf(path);
    replaceFile(target, [chip.save()], () => requireUnlocked(target));
  });
}

/** A live image may grow meanwhile, and its mark then speaks of bytes past the length that it had at first. */
function readGrowingFile(path: string): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const bytes = readFileSync(descriptor);
    const rest = new Uint8Array(Math.max(0, fstatSync(descriptor).size - bytes.length));
    return rest.length === 0 ? bytes : Buffer.concat([bytes, rest.subarray(0, readSync(descriptor, rest))]);
  } finally {
    closeSync(descriptor);
  }
}

/** `NandChip.load` from a file, which is only read. */
export function loadChip(path: string, options?: LoadOptions): NandChip {
  return onFile(path, "read", () => {
    regularFileBytes(path);
    return NandChip.load(readGrowingFile(path), options);
  });
}
