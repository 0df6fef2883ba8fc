import { Cause } from "../counters.js";
import type { Engine } from "../engine.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";
import { putHeads, putTables } from "./contents.js";
import { anchorZone, type Sink, StreamMeter, StreamWriter } from "./stream.js";

const ATTEMPTS = 4;

/**
 * Writes all that is in RAM to free blocks, so that the next mount need not scan. It only saves time: where there is
 * no room, or the chip keeps failing, it is left out. Everything must be synced.
 */
export function saveCheckpoint(engine: Engine): void {
  for (let attempt = 0; attempt < ATTEMPTS && engine.anchor === NO_BLOCK; attempt++) {
    makeRoom(engine);
    engine.space.releaseNextAnchor();
    const blocks = claimBlocks(engine);
    if (blocks !== undefined) write(engine, blocks);
  }
}

function putAll(sink: Sink, engine: Engine, blocks: readonly number[]): void {
  sink.put(blocks.length - 1);
  for (const block of blocks.slice(1)) sink.put(block);
  putTables(sink, engine);
  putHeads(sink, engine);
}

function blocksNeeded(engine: Engine, blocks: readonly number[]): number {
  const meter = new StreamMeter();
  putAll(meter, engine, blocks);
  return meter.blocksNeeded(engine.flash);
}

/** The least worn block of the anchor zone in one state. */
function leastWorn({ flash: { blocks, geometry } }: Engine, state: BlockState): number {
  let best = NO_BLOCK;
  for (let block = 0; block < anchorZone(geometry); block++) {
    if (blocks.state[block] !== state) continue;
    if (best === NO_BLOCK || blocks.eraseCount[block] < blocks.eraseCount[best]) best = block;
  }
  return best;
}

/** An erased block, unless it is much more worn than the least worn free one. */
function chooseAnchor(engine: Engine): number {
  const { blocks, geometry } = engine.flash;
  const least = leastWorn(engine, BlockState.FREE);
  for (let block = 0; block < anchorZone(geometry) && least !== NO_BLOCK; block++) {
    const ready = blocks.state[block] === BlockState.FREE && blocks.has(block, BlockFlag.ERASED);
    if (ready && blocks.eraseCount[block] <= blocks.eraseCount[least] + engine.settings.wearSpread / 2) return block;
  }
  return least;
}

/** Frees enough blocks, one of them in the anchor zone and not much more worn than the others there. */
function makeRoom(engine: Engine): void {
  const { flash, space, upkeep, mover, log, settings } = engine;
  const { eraseCount } = flash.blocks;
  if (space.reserve.blocksLeft >= 0) {
    const needed = Math.min(
      blocksNeeded(engine, [0]) + 1,
      space.reserve.targetBlocks + (space.reserve.blocksLeft >> 1),
    );
    for (let tries = flash.blocks.count; space.freeBlocks < needed && tries > 0; tries--) {
      if (!upkeep.freeOneBlock()) break;
    }
    const [free = NO_BLOCK] = [leastWorn(engine, BlockState.FREE), space.nextAnchor]
      .filter((block) => block !== NO_BLOCK)
      .sort((a, b) => eraseCount[a] - eraseCount[b]);
    const closed = leastWorn(engine, BlockState.CLOSED);
    if (closed !== NO_BLOCK && (free === NO_BLOCK || eraseCount[free] > eraseCount[closed] + settings.wearSpread)) {
      mover.empty(closed, free === NO_BLOCK ? Cause.GC : Cause.WEAR);
    }
  }
  do {
    engine.sync();
    log.quiesce();
  } while (upkeep.inEmergency);
}

/** Takes and erases the blocks, the anchor's first. Gives them back if there are too few. */
function claimBlocks(engine: Engine): number[] | undefined {
  const { flash, space, care } = engine;
  const claimed: number[] = [];
  for (let needed = 1; claimed.length < needed; ) {
    const pool = space.pools.reduce((largest, other) => (other.size > largest.size ? other : largest));
    const anyFree = pool.size > 0 ? pool.at(0) : NO_BLOCK;
    const block = claimed.length === 0 ? chooseAnchor(engine) : anyFree;
    if (block === NO_BLOCK) {
      for (const unused of claimed) space.release(unused);
      return undefined;
    }
    space.claim(block, BlockState.CHECKPOINT);
    if (!care.erase(block)) continue;
    flash.steering.set(block, flash.defects.locatorsFor(block));
    claimed.push(block);
    if (claimed.length === needed) needed = blocksNeeded(engine, claimed);
  }
  return claimed;
}

function write(engine: Engine, claimed: readonly number[]): void {
  const { flash, space, log } = engine;
  for (const block of claimed) flash.blocks.flags[block] &= ~BlockFlag.ERASED;
  const writer = new StreamWriter(flash, space.volume, claimed, log.nextSequence);
  putAll(writer, engine, claimed);
  writer.flush();
  log.nextSequence += writer.pages;
  engine.anchor = claimed[0];
  if (writer.failedBlock === NO_BLOCK) return;
  // A page that failed may read well all the same, so the attempt is withdrawn like any checkpoint.
  flash.blocks.flags[writer.failedBlock] |= BlockFlag.FAILED;
  engine.beginChange();
}
