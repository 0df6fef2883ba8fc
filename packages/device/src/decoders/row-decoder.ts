/** Bits of a row address that pick the page. The block takes those above. */
export function pageAddressBits(pagesPerBlock: number): number {
  return 32 - Math.clz32(pagesPerBlock - 1);
}

/** Turns a row address into a block and a word line, and holds the erase block registers. */
export class RowDecoder {
  block = 0;
  page = 0;
  /** The blocks that the next erase will take. Only the first `eraseCount` entries count. */
  readonly eraseBlocks: number[] = [0];
  eraseCount = 0;
  private readonly pageBits: number;

  constructor(
    private readonly blocks: number,
    private readonly pagesPerBlock: number,
  ) {
    this.pageBits = pageAddressBits(pagesPerBlock);
  }

  /** Returns whether the die has that row. */
  select(row: number): boolean {
    this.block = row >>> this.pageBits;
    this.page = row & ((1 << this.pageBits) - 1);
    return this.block < this.blocks && this.page < this.pagesPerBlock;
  }

  /** Moves to the next page, into the next block if need be. Returns whether there is one. */
  advance(): boolean {
    if (++this.page === this.pagesPerBlock) {
      this.page = 0;
      this.block++;
    }
    return this.block < this.blocks;
  }

  /** Sets the erase register of the row's block, whatever its page bits. Returns whether the die has that block. */
  markForErase(row: number): boolean {
    this.select(row);
    if (this.block >= this.blocks) return false;
    const index = this.eraseBlocks.indexOf(this.block);
    if (index < 0 || index >= this.eraseCount) this.eraseBlocks[this.eraseCount++] = this.block;
    return true;
  }
}
