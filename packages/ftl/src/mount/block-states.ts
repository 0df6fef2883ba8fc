import type { Flash } from "../flash.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { getDefects, tableAsOf } from "../tables/table-pages.js";
import { blocksOfChunk, getWear, type WearEntry, WearState } from "../tables/wear-page.js";
import { factoryBadAmong } from "./bad-marks.js";
import { type BlockScan, Look } from "./block-scan.js";
import type { TableLoader } from "./table-loader.js";

/**
 * Joins what the scan saw with the wear and locator tables. Blocks that are neither free, closed nor bad are left
 * `OPEN`, for recovery to empty or erase.
 */
export function restoreBlockStates(flash: Flash, scan: BlockScan, tables: TableLoader): void {
  const { geometry, blocks, changes } = flash;
  for (let block = 0; block < geometry.blocks; block++) applyLook(flash, scan, block);

  const unlisted: number[] = [];
  for (let chunk = 0; chunk < geometry.wearChunks; chunk++) {
    const main = tables.newest(geometry.firstWearId + chunk);
    if (main !== undefined) {
      for (const entry of getWear(main, chunk, geometry))
        applyWear(flash, entry, scan.looks[entry.block], tableAsOf(main));
      continue;
    }
    for (const block of blocksOfChunk(chunk, geometry)) if (scan.looks[block] <= Look.JUNK) unlisted.push(block);
    changes.pages.add(geometry.firstWearId + chunk);
  }
  for (const block of factoryBadAmong(flash, unlisted)) blocks.state[block] = BlockState.FACTORY_BAD;

  for (let chunk = 0; chunk < geometry.locatorChunks; chunk++) {
    const main = tables.newest(geometry.firstLocatorId + chunk);
    const start = flash.defects.entries.length;
    for (const defect of main === undefined ? [] : getDefects(main, geometry)) flash.defects.add(defect);
    // Behind a lost page the entries move up, so their pages must be written again.
    if (start !== chunk * geometry.entriesPerChunk) changes.noteDefects(start, flash.defects.entries.length);
  }
}

function applyLook({ blocks }: Flash, scan: BlockScan, block: number): void {
  const look = scan.looks[block];
  if (look === Look.CLOSED) {
    blocks.state[block] = BlockState.CLOSED;
    return;
  }
  // A summary notes a free block with the count that its next erase will give it.
  const stillFree = (look === Look.CHECKPOINT || look === Look.EMPTIED) && blocks.openedAt[block] < scan.notedAt[block];
  blocks.eraseCount[block] = Math.max(0, scan.notedEraseCounts[block] - Number(stillFree));
  blocks.state[block] = look === Look.BLANK || look === Look.EMPTIED ? BlockState.FREE : BlockState.OPEN;
  if (look === Look.BLANK) blocks.flags[block] |= BlockFlag.BLANK;
}

function applyWear(flash: Flash, entry: WearEntry, look: number, asOf: number): void {
  const { blocks, changes } = flash;
  const { block, state } = entry;
  const hasSamePages = look >= Look.CHECKPOINT && blocks.openedAt[block] < asOf;
  const erasedSince = look === Look.BLANK ? state === WearState.WRITTEN : !hasSamePages && state !== WearState.ERASED;
  const isBad = state === WearState.FACTORY_BAD || state === WearState.RETIRED;
  if (look !== Look.CLOSED) {
    // Blank then and now, and noted for one more erase: that erase is still to come.
    const neverOpened = look === Look.BLANK && state === WearState.BLANK;
    if (neverOpened && blocks.eraseCount[block] === entry.eraseCount + 1) blocks.eraseCount[block]--;
    blocks.eraseCount[block] = Math.max(blocks.eraseCount[block], entry.eraseCount + Number(erasedSince && !isBad));
    // After a cut, no block is trusted to be erased, and its next use costs another erase.
    if (blocks.eraseCount[block] !== entry.eraseCount || state === WearState.ERASED) changes.noteBlock(block);
  }
  if (hasSamePages) {
    blocks.readsRecorded[block] = blocks.readsBeforeMount[block] = entry.reads;
    blocks.readsSinceErase[block] += entry.reads;
  }
  blocks.correctedBits[block] = entry.correctedBits;
  if (entry.struck) blocks.flags[block] |= BlockFlag.STRUCK;
  if (isBad) blocks.state[block] = state === WearState.RETIRED ? BlockState.RETIRED : BlockState.FACTORY_BAD;
}
