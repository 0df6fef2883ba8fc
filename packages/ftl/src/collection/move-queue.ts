import { BlockFlag, type BlockTable } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";

/** Blocks whose data must move for its own safety rather than to free space. */
export class MoveQueue {
  /** Blocks in which a program failed. They are emptied at once. */
  readonly failed: number[] = [];
  /** Blocks with many corrections or many reads. They are emptied step by step. */
  private readonly fading: number[] = [];

  constructor(private readonly blocks: BlockTable) {}

  get hasFading(): boolean {
    return this.fading.length > 0;
  }

  refresh(block: number): void {
    if (this.blocks.has(block, BlockFlag.MOVE_QUEUED)) return;
    this.blocks.flags[block] |= BlockFlag.MOVE_QUEUED;
    this.fading.push(block);
  }

  /** The next block to refresh. One that was emptied while it waited is passed over. */
  takeFading(): number {
    for (let block = this.fading.pop(); block !== undefined; block = this.fading.pop()) {
      if (this.blocks.has(block, BlockFlag.MOVE_QUEUED)) return block;
    }
    return NO_BLOCK;
  }
}
