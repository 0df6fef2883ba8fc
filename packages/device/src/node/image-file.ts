import { readFileSync } from "node:fs";
import { NandChip } from "../nand-chip.js";
import type { LoadOptions } from "../options.js";
import { onFile, regularFileBytes, replaceFile } from "./files.js";

/** Saves the chip's image atomically. */
export function saveChip(path: string, chip: NandChip): void {
  onFile(path, "write", () => replaceFile(path, [chip.save()]));
}

/** `NandChip.load` from a file, which is only read. */
export function loadChip(path: string, options?: LoadOptions): NandChip {
  return onFile(path, "read", () => {
    regularFileBytes(path);
    return NandChip.load(readFileSync(path), options);
  });
}
