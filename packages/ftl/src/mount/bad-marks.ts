// What the bad-block marks on a chip are worth, where no table of ours speaks for a block.
import type { Flash } from "../flash.js";
import { looksErased, looksZeroed } from "../layout/blank-pages.js";
import { PageBuffer } from "../layout/page-buffer.js";

/** A factory leaves a marked page blank but for the mark, or all zeros. Anything else is somebody's data. */
export function markedPages(flash: Flash, block: number): "blank" | "zeroed" | "data" {
  const { geometry, layout } = flash;
  const buffer = new PageBuffer(geometry);
  let found: "blank" | "zeroed" = "blank";
  for (let page = 0; page < geometry.chip.badBlockMarkPages; page++) {
    flash.readRaw(block, page, buffer, 0);
    if (looksZeroed(buffer.data, 0)) found = "zeroed";
    else if (!looksErased(buffer.data, layout, geometry.chip.spareBytes)) return found === "zeroed" ? found : "data";
  }
  return found;
}

/**
 * The blocks among `candidates` that the factory marked. Where every block of a die is marked, it is the mark's own
 * column that is stuck, and a blank block is good.
 */
export function factoryBadAmong(flash: Flash, candidates: readonly number[]): number[] {
  const { driver, geometry } = flash;
  const marked = candidates.filter((block) => driver.isMarkedBad(geometry.dieOf(block), geometry.blockInDie(block)));
  const marksOnDie = new Int32Array(geometry.dies);
  for (const block of marked) marksOnDie[geometry.dieOf(block)]++;
  const fewMarks = (block: number): boolean => marksOnDie[geometry.dieOf(block)] <= geometry.chip.maxBadBlocks;
  return marked.filter((block) => {
    const contents = markedPages(flash, block);
    if (contents !== "blank") return contents === "zeroed" || fewMarks(block);
    return marksOnDie[geometry.dieOf(block)] < geometry.chip.blocks || flash.defects.pageBudget === 0;
  });
}
