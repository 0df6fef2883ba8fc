import { BlockState, type BlockTable } from "../space/block-table.js";
import type { TableChanges } from "../tables/table-changes.js";

/** As shares of `refreshAfterReads`: the reads that may go unrecorded, and the most that are recorded in advance. */
const UNRECORDED_SHARE = 1 / 1024;
const ADVANCE_SHARE = 1 / 8;
/** A boot that has read no block so often, and changed nothing, writes nothing when it stops. */
const READS_WORTH_A_STOP = 8;

/**
 * Counts each block's reads, against read disturb. A clean stop saves the counts as they are. For a cut, the wear table
 * holds them in advance: a block that is being read a lot is recorded with as many again as this mount has made.
 */
export class ReadCounts {
  /** Enough to read a block through twice without a write. */
  private readonly unrecorded: number;
  private readonly mostInAdvance: number;

  constructor(
    private readonly blocks: BlockTable,
    private readonly changes: TableChanges,
    private readonly refreshAfterReads: number,
    pagesPerBlock: number,
  ) {
    this.mostInAdvance = Math.ceil(refreshAfterReads * ADVANCE_SHARE);
    const wanted = Math.max(2 * pagesPerBlock, Math.floor(refreshAfterReads * UNRECORDED_SHARE));
    this.unrecorded = Math.min(wanted, this.mostInAdvance);
  }

  /** Counts one read. Returns whether the block's data is due to be moved. */
  count(block: number): boolean {
    const reads = ++this.blocks.readsSinceErase[block];
    if (reads > this.blocks.readsRecorded[block] + this.unrecorded) this.askForRecord(block);
    return reads >= this.refreshAfterReads;
  }

  /** The count to write into the wear table. */
  record(block: number): number {
    const { readsSinceErase, readsRecorded } = this.blocks;
    const lately = this.sinceMount(block);
    const advance = lately < this.unrecorded ? 0 : Math.min(lately, this.mostInAdvance);
    readsRecorded[block] = readsSinceErase[block] + advance;
    return readsRecorded[block];
  }

  areWorthSaving(): boolean {
    const least = Math.min(READS_WORTH_A_STOP, this.unrecorded);
    for (let block = 0; block < this.blocks.count; block++) if (this.sinceMount(block) >= least) return true;
    return false;
  }

  private sinceMount(block: number): number {
    return this.blocks.readsSinceErase[block] - this.blocks.readsBeforeMount[block];
  }

  private askForRecord(block: number): void {
    if (this.blocks.state[block] === BlockState.DRAINING) return;
    this.changes.noteBlock(block);
    this.changes.hasUnrecordedReads = true;
  }
}
