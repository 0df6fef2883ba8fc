import { BlockFlag, type BlockTable } from "./block-table.js";

export const NO_BLOCK = -1;
/** How many of the heap's leaves are compared for the most worn block. In steady state that is all of them. */
const WORN_CANDIDATES = 16;

/** The free blocks of one die: a heap that puts erased blocks first, and then the least worn. */
export class FreePool {
  private readonly heap: Int32Array;
  size = 0;

  constructor(
    private readonly blocks: BlockTable,
    capacity: number,
  ) {
    this.heap = new Int32Array(capacity);
  }

  get ramBytes(): number {
    return this.heap.byteLength;
  }

  /** Low indexes are taken soonest. */
  at(index: number): number {
    return this.heap[index];
  }

  add(block: number): void {
    this.settle(block, this.size++);
  }

  takeLeastWorn(): number {
    return this.size === 0 ? NO_BLOCK : this.takeAt(0);
  }

  /** For data that will stay long. A block that is already erased still goes first, or its erase would be wasted. */
  takeMostWorn(): number {
    if (this.size === 0 || this.blocks.has(this.heap[0], BlockFlag.ERASED)) return this.takeLeastWorn();
    const { eraseCount } = this.blocks;
    let best = 0;
    for (let index = Math.max(0, this.size - WORN_CANDIDATES); index < this.size; index++) {
      if (eraseCount[this.heap[index]] > eraseCount[this.heap[best]]) best = index;
    }
    return this.takeAt(best);
  }

  remove(block: number): void {
    this.takeAt(this.heap.indexOf(block));
  }

  takeAt(index: number): number {
    const block = this.heap[index];
    if (index < --this.size) this.settle(this.heap[this.size], index);
    return block;
  }

  private before(a: number, b: number): boolean {
    const { flags, eraseCount } = this.blocks;
    const erased = (flags[a] & BlockFlag.ERASED) - (flags[b] & BlockFlag.ERASED);
    if (erased !== 0) return erased > 0;
    return eraseCount[a] === eraseCount[b] ? a < b : eraseCount[a] < eraseCount[b];
  }

  /** Puts a block into the hole at `start`, moving the hole up or down to where the block belongs. */
  private settle(block: number, start: number): void {
    const { heap } = this;
    let hole = start;
    for (; hole > 0 && this.before(block, heap[(hole - 1) >> 1]); hole = (hole - 1) >> 1) {
      heap[hole] = heap[(hole - 1) >> 1];
    }
    for (let child = 2 * hole + 1; child < this.size; child = 2 * hole + 1) {
      if (child + 1 < this.size && this.before(heap[child + 1], heap[child])) child++;
      if (!this.before(heap[child], block)) break;
      heap[hole] = heap[child];
      hole = child;
    }
    heap[hole] = block;
  }
}
