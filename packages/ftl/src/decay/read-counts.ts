import { BlockState, type BlockTable } from "../space/block-table.js";
import type { TableChanges } from "../tables/table-changes.js";

/** As shares of `refreshAfterReads`: the reads that may go unrecorded, and the most that are recorded in advance. */
const UNRECORDED_SHARE = 1 / 1024;
const ADVANCE_SHARE = 1 / 8;
/**
 * A page that is read over and over shows no errors itself. So a boot leaves a trace once it has read one so often, as a
 * share of `refreshAfterReads`, up to a limit. With less, booting and reading wear nothing.
 */
const FREE_READS_SHARE = 1 / 12_000;
const MOST_FREE_READS = 8;

/**
 * Counts each block's reads, against read disturb. A clean stop saves the counts as they are. For a cut, the wear table
 * holds them in advance: a block that is being read a lot is recorded with as many again as this mount has made.
 */
export class ReadCounts {
  /** Enough to read a block through twice without a write. */
  private readonly unrecorded: number;
  private readonly mostInAdvance: number;
  private readonly freeReads: number;
  /** For each block in this mount: the page read last, and how often a read has gone back, or stayed. */
  private readonly lastPages: Uint16Array;
  private readonly passes: Uint8Array;

  constructor(
    private readonly blocks: BlockTable,
    private readonly changes: TableChanges,
    private readonly refreshAfterReads: number,
    pagesPerBlock: number,
  ) {
    this.lastPages = new Uint16Array(blocks.count);
    this.passes = new Uint8Array(blocks.count);
    this.freeReads = Math.min(MOST_FREE_READS, Math.floor(refreshAfterReads * FREE_READS_SHARE));
    this.mostInAdvance = Math.ceil(refreshAfterReads * ADVANCE_SHARE);
    const wanted = Math.max(2 * pagesPerBlock, Math.floor(refreshAfterReads * UNRECORDED_SHARE));
    this.unrecorded = Math.min(wanted, this.mostInAdvance);
  }

  get ramBytes(): number {
    return this.lastPages.byteLength + this.passes.byteLength;
  }

  /** Counts one read. Returns whether the block's data is due to be moved. */
  count(block: number, page: number): boolean {
    const { passes, lastPages } = this;
    const reads = ++this.blocks.readsSinceErase[block];
    if (reads === 1) passes[block] = 0;
    else if (page <= lastPages[block] && passes[block] < this.freeReads) passes[block]++;
    lastPages[block] = page;
    const allowed = passes[block] === this.freeReads ? 0 : this.unrecorded;
    if (reads > this.blocks.readsRecorded[block] + allowed) this.askForRecord(block);
    return reads >= this.refreshAfterReads;
  }

  /** The count to write into the wear table. */
  record(block: number): number {
    const { readsSinceErase, readsRecorded } = this.blocks;
    const lately = this.sinceMount(block);
    const isBusy = lately >= this.unrecorded || (lately > 0 && this.passes[block] >= Math.min(2, this.freeReads));
    const advance = isBusy ? Math.min(lately + this.freeReads ** 2, this.mostInAdvance) : 0;
    readsRecorded[block] = readsSinceErase[block] + advance;
    return readsRecorded[block];
  }

  areWorthSaving(): boolean {
    const least = Math.max(1, this.freeReads);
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
