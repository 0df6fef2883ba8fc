import { BlockState, type BlockTable } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";

const BLOCKS_CHECKED_PER_OPEN = 16;
/** At most every second block that is opened goes to wear levelling. */
const OPENS_PER_MOVE = 2;

/**
 * Static levelling: finds blocks whose data has kept them from wearing. A cursor circles the chip, a few blocks for
 * each one opened, and stops at a block that lags the opened one by more than the allowed spread.
 */
export class WearLeveller {
  private cursor: number = NO_BLOCK;
  private opensSinceMove = OPENS_PER_MOVE;
  private laggard: number = NO_BLOCK;
  private laggardEraseCount = 0;

  constructor(
    private readonly blocks: BlockTable,
    private readonly spread: number,
  ) {}

  get hasLaggard(): boolean {
    return this.laggard !== NO_BLOCK;
  }

  noteOpened(opened: number): void {
    const { eraseCount, count } = this.blocks;
    if (++this.opensSinceMove < OPENS_PER_MOVE || this.hasLaggard) return;
    // A short mount checks only a few blocks, so each mount begins with the one that lags most.
    if (this.cursor === NO_BLOCK) this.cursor = this.leastWorn() + count - 1;
    for (let checked = 0; checked < BLOCKS_CHECKED_PER_OPEN && !this.hasLaggard; checked++) {
      this.cursor = (this.cursor + 1) % count;
      if (this.holdsData(this.cursor) && eraseCount[opened] - eraseCount[this.cursor] > this.spread) {
        this.laggard = this.cursor;
        this.laggardEraseCount = eraseCount[this.cursor];
      }
    }
  }

  /** The block to empty, or `NO_BLOCK` if it has been emptied in the meantime. */
  takeLaggard(): number {
    const block = this.laggard;
    this.laggard = NO_BLOCK;
    if (block === NO_BLOCK || !this.holdsData(block) || this.blocks.eraseCount[block] !== this.laggardEraseCount) {
      return NO_BLOCK;
    }
    this.opensSinceMove = 0;
    return block;
  }

  /** Among the blocks that hold data, if any does. */
  private leastWorn(): number {
    const { eraseCount, count } = this.blocks;
    let best = 0;
    for (let block = 1; block < count; block++) {
      if (this.holdsData(block) && (!this.holdsData(best) || eraseCount[block] < eraseCount[best])) best = block;
    }
    return best;
  }

  private holdsData(block: number): boolean {
    return this.blocks.state[block] === BlockState.CLOSED || this.blocks.state[block] === BlockState.OPEN;
  }
}
