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
 * The blocks among `candidates` that the factory marked. Where more blocks of a die show data behind a mark than may be
 * bad, that is somebody's layout. Where all are marked, blank ones too, it is the mark's own column that is stuck.
 */
export function factoryBadAmong(flash: Flash, candidates: readonly number[]): number[] {
  const { driver, geometry } = flash;
  const { blocks, maxBadBlocks } = geometry.chip;
  return Array.from({ length: geometry.dies }, (_, die) => {
    const marked = candidates
      .filter((block) => geometry.dieOf(block) === die && driver.isMarkedBad(die, geometry.blockInDie(block)))
      .map((block) => ({ block, contents: markedPages(flash, block) }));
    const showing = (wanted: string): number[] =>
      marked.filter(({ contents }) => contents === wanted).map(({ block }) => block);
    const [blank, data] = [showing("blank"), showing("data")];
    const isStuck = marked.length === blocks && blank.length > 2 * (maxBadBlocks + 1) && flash.defects.pageBudget > 0;
    return [...showing("zeroed"), ...(isStuck ? [] : blank), ...(data.length > maxBadBlocks ? [] : data)];
  }).flat();
}
