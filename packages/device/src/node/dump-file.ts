import { closeSync, openSync, readSync } from "node:fs";
import { DeviceError } from "../errors.js";
import type { NandChip } from "../nand-chip.js";
import { onFile, regularFileBytes, replaceFile, targetOf } from "./files.js";

function* blocksOf(chip: NandChip): Generator<Uint8Array> {
  for (let die = 0; die < chip.dies; die++) {
    for (let block = 0; block < chip.description.blocks; block++) yield chip.dumpBlock(die, block);
  }
}

/** Writes every page and its spare area, bad blocks included, one die after another. Atomic. */
export function saveDump(path: string, chip: NandChip): void {
  onFile(path, "write", () => replaceFile(targetOf(path), blocksOf(chip)));
}

function checkSize(dumpBytes: number, chip: NandChip): void {
  const { pageBytes, spareBytes, pagesPerBlock, blocks } = chip.description;
  const pages = dumpBytes / (pageBytes + spareBytes);
  const chipPages = chip.dies * blocks * pagesPerBlock;
  if (pages === 0) throw new DeviceError("bad-dump", "the dump is empty");
  if (!Number.isInteger(pages)) {
    const hint = dumpBytes % pageBytes === 0 ? "was it made without --oob?" : "is it cut short, or of another chip?";
    throw new DeviceError("bad-dump", `${dumpBytes} B is not whole pages of ${pageBytes}+${spareBytes} B: ${hint}`);
  }
  if (pages > chipPages) {
    throw new DeviceError("bad-dump", `the dump has ${pages} pages and the chip ${chipPages}: give it more blocks`);
  }
}

/** Puts a dump into the chip from its first block on. Blocks past the end of a short dump stay as they are. */
export function loadDump(path: string, chip: NandChip): void {
  const { pageBytes, spareBytes, pagesPerBlock, blocks } = chip.description;
  const buffer = new Uint8Array(pagesPerBlock * (pageBytes + spareBytes));
  onFile(path, "read", () => {
    const dumpBytes = regularFileBytes(path);
    checkSize(dumpBytes, chip);
    const descriptor = openSync(path, "r");
    try {
      for (let index = 0; index * buffer.length < dumpBytes; index++) {
        const dump = buffer.subarray(0, readSync(descriptor, buffer));
        chip.restoreBlock(Math.floor(index / blocks), index % blocks, dump);
      }
    } finally {
      closeSync(descriptor);
    }
  });
}
