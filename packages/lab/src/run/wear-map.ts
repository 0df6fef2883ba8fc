import type { Condition } from "../stack/condition.js";
import type { WearMap } from "./result-schema.js";

const MOST_CELLS = 2048;

/** The blocks of all dies in a row. On a large chip each cell of the map stands for several. */
export function wearMapOf({ blocks }: Condition): WearMap {
  const total = blocks.length;
  const blocksPerCell = Math.ceil(total / MOST_CELLS);
  const map: WearMap = { blocksPerCell, eraseCounts: [], correctedBits: [], marks: [] };
  for (let cell = 0; cell * blocksPerCell < total; cell++) {
    const mark = { cell, bad: 0, retired: 0, badBytes: 0 };
    let eraseCount = 0;
    let correctedBits = 0;
    for (let index = cell * blocksPerCell; index < Math.min((cell + 1) * blocksPerCell, total); index++) {
      const block = blocks[index];
      eraseCount = Math.max(eraseCount, block.eraseCount);
      correctedBits += block.correctedBits;
      if (block.state === "bad") mark.bad++;
      else if (block.state === "retired") mark.retired++;
      else mark.badBytes += block.badBytes;
    }
    map.eraseCounts.push(eraseCount);
    map.correctedBits.push(correctedBits);
    if (mark.bad + mark.retired + mark.badBytes > 0) map.marks.push(mark);
  }
  return map;
}
