import type { BlockCare } from "../bad-bytes/block-care.js";
import { BlockFlag, BlockState, type BlockTable } from "../space/block-table.js";
import type { Space } from "../space/space.js";

/** A cut wastes the lifeboats' erases, so a mount that has followed one first does so many of its own. */
const ERASES_BEFORE_LIFEBOATS = 32;

/**
 * Keeps a few of the free blocks erased. When erases fail in a row, collection copies into these, and so frees more
 * blocks to try. The most worn free block is chosen, and rests until the others have passed it.
 */
export class Lifeboats {
  /** The value of `erasesSinceMount` at the last look: only an erase can change what is needed. */
  private lookedAt = ERASES_BEFORE_LIFEBOATS;

  constructor(
    private readonly blocks: BlockTable,
    private readonly space: Space,
    private readonly care: BlockCare,
  ) {}

  get needWork(): boolean {
    return this.blocks.erasesSinceMount > this.lookedAt && this.look();
  }

  /** For a device that has long stopped cleanly. */
  startAtOnce(): void {
    this.lookedAt = 0;
  }

  step(): void {
    const { blocks, space } = this;
    const block = space.open(space.pools.indexOf(space.largestPool()), true);
    blocks.state[block] = BlockState.WAITING;
    if (!this.care.erase(block)) return;
    blocks.flags[block] |= BlockFlag.LIFEBOAT;
    space.release(block);
  }

  private look(): boolean {
    const { blocks, space } = this;
    const { lifeboats, reserve } = space;
    const pool = space.largestPool();
    this.lookedAt = blocks.erasesSinceMount;
    // An erased block in the pool is the next to be opened, and may be the lifeboat that was launched last.
    if (pool.size === 0 || blocks.has(pool.at(0), BlockFlag.ERASED)) return false;
    const rested = lifeboats.findIndex((block) => blocks.eraseCount[block] < blocks.eraseCount[pool.at(0)]);
    if (rested >= 0) space.launchLifeboat(rested);
    return (
      rested < 0 && lifeboats.length < reserve.lifeboats && pool.size > 1 && space.freeBlocks >= reserve.floorBlocks
    );
  }
}
