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
  private cursor: number;
  private opensSinceMove = OPENS_PER_MOVE;
  private laggard: number = NO_BLOCK;
  private laggardEraseCount = 0;

  /** `start` should differ from mount to mount, so that short mounts do not all check the same blocks. */
  constructor(
    private readonly blocks: BlockTable,
    readonly spread: number,
    start: number,
  ) {
    this.cursor = start % blocks.count;
  }

  get hasLaggard(): boolean {
    return this.laggard !== NO_BLOCK;
  }

  noteOpened(opened: number): void {
    const { eraseCount, count } = this.blocks;
    if (++this.opensSinceMove < OPENS_PER_MOVE || this.hasLaggard) return;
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

  private holdsData(block: number): boolean {
    return this.blocks.state[block] === BlockState.CLOSED || this.blocks.state[block] === BlockState.OPEN;
  }
}
