import type { Flash } from "../flash.js";
import { looksErased } from "../layout/blank-pages.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { BlockState } from "../space/block-table.js";
import { getDefects, getWear, type WearEntry, WearState } from "../tables/table-pages.js";
import { type BlockScan, Look } from "./block-scan.js";
import type { TableLoader } from "./table-loader.js";

/**
 * Joins what the scan saw with the wear and locator tables. Blocks that are neither blank, closed nor bad are left
 * `OPEN`, for recovery to empty and erase.
 */
export function restoreBlockStates(flash: Flash, scan: BlockScan, tables: TableLoader): void {
  const { geometry, blocks, changes } = flash;
  for (let block = 0; block < geometry.blocks; block++) {
    const look = scan.looks[block];
    if (look === Look.CLOSED) {
      blocks.state[block] = BlockState.CLOSED;
    } else {
      blocks.state[block] = look === Look.BLANK ? BlockState.FREE : BlockState.OPEN;
      blocks.eraseCount[block] = Math.max(0, scan.notedEraseCounts[block] - (look === Look.BLANK ? 1 : 0));
    }
  }

  const unlisted: number[] = [];
  for (let chunk = 0; chunk < geometry.wearChunks; chunk++) {
    const main = tables.newest(geometry.firstWearId + chunk);
    if (main !== undefined) {
      for (const entry of getWear(main, chunk, geometry)) applyWear(flash, entry, scan.looks[entry.block]);
      continue;
    }
    const first = chunk * geometry.entriesPerChunk;
    const end = Math.min(first + geometry.entriesPerChunk, geometry.blocks);
    for (let block = first; block < end; block++) if (scan.looks[block] < Look.OPEN) unlisted.push(block);
    changes.noteBlock(first);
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

function applyWear(flash: Flash, { block, eraseCount, state, correctedBits }: WearEntry, look: number): void {
  const { blocks, geometry } = flash;
  const erasedSince = state === WearState.GOOD && look === Look.OPEN ? 1 : 0;
  if (look !== Look.CLOSED) blocks.eraseCount[block] = Math.max(blocks.eraseCount[block], eraseCount + erasedSince);
  blocks.correctedBits[block] = correctedBits;
  if (state === WearState.FACTORY_BAD) {
    blocks.state[block] = BlockState.FACTORY_BAD;
  } else if (state === WearState.RETIRED) {
    blocks.state[block] = BlockState.RETIRED;
  } else if (look === Look.ZEROED && flash.driver.isMarkedBad(geometry.dieOf(block), geometry.blockInDie(block))) {
    // Retired, and the power failed before the table said so.
    blocks.state[block] = BlockState.RETIRED;
    flash.changes.noteBlock(block);
  }
}

/**
 * Asks the factory's marks. Where every block of a die is marked, it is the mark's own column that is stuck, and a
 * bad block is told by the other bytes of its first pages.
 */
function factoryBadAmong(flash: Flash, candidates: readonly number[]): number[] {
  const { driver, geometry, layout } = flash;
  const marked = candidates.filter((block) => driver.isMarkedBad(geometry.dieOf(block), geometry.blockInDie(block)));
  const marksOnDie = new Int32Array(geometry.dies);
  for (const block of marked) marksOnDie[geometry.dieOf(block)]++;

  const buffer = new PageBuffer(geometry);
  return marked.filter((block) => {
    if (marksOnDie[geometry.dieOf(block)] < geometry.chip.blocks || flash.defects.pageBudget === 0) return true;
    for (let page = 0; page < geometry.chip.badBlockMarkPages; page++) {
      flash.readRaw(block, page, buffer, 0);
      if (!looksErased(buffer.data, 0, layout, layout.redundantBytes)) return true;
    }
    return false;
  });
}
