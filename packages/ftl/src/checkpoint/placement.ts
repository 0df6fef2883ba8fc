// Which blocks a checkpoint takes.
import { Cause } from "../counters.js";
import type { Engine } from "../engine.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";
import { anchorZone } from "./stream.js";

/** The least worn block below `end` in one state. */
function leastWorn({ flash: { blocks } }: Engine, state: BlockState, end: number): number {
  let best = NO_BLOCK;
  for (let block = 0; block < end; block++) {
    if (blocks.state[block] !== state) continue;
    if (best === NO_BLOCK || blocks.eraseCount[block] < blocks.eraseCount[best]) best = block;
  }
  return best;
}

/** A free block below `end`: an erased one, unless it is much more worn than the least worn. */
function chooseFree(engine: Engine, end: number): number {
  const { blocks } = engine.flash;
  const least = leastWorn(engine, BlockState.FREE, end);
  for (let block = 0; block < end && least !== NO_BLOCK; block++) {
    const ready = blocks.state[block] === BlockState.FREE && blocks.has(block, BlockFlag.ERASED);
    if (ready && blocks.eraseCount[block] <= blocks.eraseCount[least] + engine.settings.wearSpread / 2) return block;
  }
  return least;
}

/** Stops must not wear the anchor zone out before the rest of the chip. */
function suitsAnchor({ flash: { blocks }, settings }: Engine, block: number): boolean {
  return block !== NO_BLOCK && blocks.eraseCount[block] <= blocks.meanEraseCount() + settings.wearSpread;
}

/** Frees so many blocks as far as the spare allows, and among them one for an anchor if that is wanted. */
export function makeRoom(engine: Engine, blocks: number, withAnchor: boolean): void {
  const { flash, space, upkeep, mover, log } = engine;
  if (space.reserve.blocksLeft >= 0) {
    const needed = Math.min(blocks + 1, space.reserve.targetBlocks + (space.reserve.blocksLeft >> 1));
    for (let tries = flash.blocks.count; space.freeBlocks - space.lifeboats.length < needed && tries > 0; tries--) {
      if (!upkeep.freeOneBlock()) break;
    }
    const zone = anchorZone(flash.geometry);
    const free = leastWorn(engine, BlockState.FREE, zone);
    const closed = leastWorn(engine, BlockState.CLOSED, zone);
    if (withAnchor && !suitsAnchor(engine, free) && suitsAnchor(engine, closed)) {
      mover.empty(closed, free === NO_BLOCK ? Cause.GC : Cause.WEAR);
    }
  }
  do {
    engine.sync();
    log.quiesce();
  } while (upkeep.inEmergency);
}

/** Takes and erases a free block, or returns `NO_BLOCK`. An anchor outside the zone costs the next mount a scan. */
export function claimBlock(engine: Engine, forAnchor: boolean): number {
  const { flash, space, care } = engine;
  while (!care.run.isEndless) {
    const inZone = forAnchor ? chooseFree(engine, anchorZone(flash.geometry)) : NO_BLOCK;
    const block = suitsAnchor(engine, inZone) ? inZone : chooseFree(engine, flash.blocks.count);
    if (block === NO_BLOCK) break;
    space.claim(block, BlockState.CHECKPOINT);
    if (!care.erase(block)) continue;
    flash.steering.set(block, flash.defects.locatorsFor(block));
    flash.blocks.flags[block] &= ~BlockFlag.ERASED;
    // The next boot writes this: no summary will carry the block's erase count.
    flash.changes.noteBlock(block);
    return block;
  }
  return NO_BLOCK;
}
