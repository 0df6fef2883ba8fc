/** The state of a stack's blocks: as our FTL has it, or for firmware as the chip shows it. */
import type { NandChip } from "@nandlab/device";
import type { Stack } from "./stack.js";
import { eraseCountsOf, factoryBadBlocks, type WearFigures, wearFigures } from "./wear.js";

export interface BlockCondition {
  /** `bad`: from the factory. */
  readonly state: "good" | "bad" | "retired";
  readonly eraseCount: number;
  readonly correctedBits: number;
  readonly badBytes: number;
}

export interface Condition {
  /** Die after die. */
  readonly blocks: readonly BlockCondition[];
  /** Of the blocks in service. */
  readonly wear: WearFigures;
  readonly factoryBadBlocks: number;
  readonly blocksRetired: number;
  readonly bytesRepaired: number | null;
}

/** A bit error or two in an erased byte make no mark. */
const MARK_BITS = 4;

function isMarked(chip: NandChip, at: number): boolean {
  const { blocks, pageBytes, spareBytes, badBlockMarkOffset, badBlockMarkPages } = chip.description;
  const dump = chip.dumpBlock(Math.floor(at / blocks), at % blocks);
  for (let page = 0; page < badBlockMarkPages; page++) {
    const mark = dump[page * (pageBytes + spareBytes) + pageBytes + badBlockMarkOffset];
    if ((mark ^ 0xff).toString(2).replaceAll("0", "").length >= MARK_BITS) return true;
  }
  return false;
}

/** A block that was used and now bears a bad-block mark counts as retired. */
function conditionAtChip(chip: NandChip): Condition {
  const bad = factoryBadBlocks(chip);
  const blocks = eraseCountsOf(chip).map((eraseCount, at): BlockCondition => {
    const state = bad.has(at) ? "bad" : eraseCount > 0 && isMarked(chip, at) ? "retired" : "good";
    return { state, eraseCount, correctedBits: 0, badBytes: 0 };
  });
  const good = blocks.filter(({ state }) => state === "good");
  return {
    blocks,
    wear: wearFigures(good.map(({ eraseCount }) => eraseCount)),
    factoryBadBlocks: bad.size,
    blocksRetired: blocks.length - good.length - bad.size,
    bytesRepaired: null,
  };
}

export function conditionOf({ chip, ftl }: Stack): Condition {
  if (ftl === undefined) return conditionAtChip(chip);
  const perDie = chip.description.blocks;
  const blocks = Array.from({ length: chip.dies * perDie }, (_, at): BlockCondition => {
    const { state, eraseCount, correctedBits, badBytes } = ftl.blockInfo(Math.floor(at / perDie), at % perDie);
    const shown = state === "bad" || state === "retired" ? state : "good";
    return { state: shown, eraseCount, correctedBits, badBytes: badBytes.length };
  });
  const { wear, factoryBadBlocks, blocksRetired, bytesRepaired } = ftl.health();
  return { blocks, wear: { ...wear }, factoryBadBlocks, blocksRetired, bytesRepaired };
}
