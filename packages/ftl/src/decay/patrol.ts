import type { Flash } from "../flash.js";
import { PageBuffer } from "../layout/page-buffer.js";
import type { PageReader } from "../log/page-reader.js";
import { BlockState } from "../space/block-table.js";
import type { PageMap } from "../space/page-map.js";

const PAGES_PER_STEP = 4;
/** Between rounds, so many calls each read a sample, and from then on one call in so many. */
const SAMPLE_PERIOD = 64;

/**
 * Reads data that the host does not, so that the reader can queue what is fading. Nobody knows how long the chip was
 * off, so each mount owes a round of all live pages and summaries. The FTL has no clock: the next round is due when
 * any read needs more corrections than the last round left behind, and samples look for that in between.
 */
export class Patrol {
  private readonly buffer: PageBuffer;
  private block: number;
  private page = 0;
  private blocksLeft: number;
  private flipsLeftBehind = 0;
  private callsSinceRound = 0;

  /** `seed` picks the first block, so that short boots do not all patrol the same few. */
  constructor(
    private readonly flash: Flash,
    private readonly map: PageMap,
    private readonly reader: PageReader,
    seed: number,
  ) {
    this.buffer = new PageBuffer(flash.geometry);
    this.blocksLeft = flash.blocks.count;
    this.block = (Math.imul(seed, 0x9e3779b1) >>> 8) % flash.blocks.count;
  }

  /** Returns false if no round is under way. */
  step(): boolean {
    if (this.blocksLeft === 0 && !this.beginsRound()) return false;
    let pages = 0;
    while (pages < PAGES_PER_STEP && this.blocksLeft > 0) {
      if (this.readNextPage()) pages++;
      else this.leaveBlock();
    }
    return pages > 0;
  }

  private beginsRound(): boolean {
    const calls = this.callsSinceRound++;
    // The first call always says no, so that a loop over `idle` ends.
    if (calls === 0) return false;
    if (calls < SAMPLE_PERIOD || calls % SAMPLE_PERIOD === 0) this.sample();
    if (this.reader.worstFlips <= this.flipsLeftBehind) return false;
    this.blocksLeft = this.flash.blocks.count;
    this.page = 0;
    return true;
  }

  /** One page of the next block that has any. */
  private sample(): void {
    const { count } = this.flash.blocks;
    for (let tried = 0; tried < count; tried++) {
      this.block = (this.block + 1) % count;
      this.page = 0;
      if (this.readNextPage()) return;
    }
  }

  private leaveBlock(): void {
    this.block = (this.block + 1) % this.flash.blocks.count;
    this.page = 0;
    if (--this.blocksLeft > 0) return;
    this.flipsLeftBehind = Math.min(this.reader.worstFlips, this.reader.refreshAtFlips - 1);
    this.reader.worstFlips = 0;
    this.callsSinceRound = 0;
  }

  /** False if the block in hand has no more. */
  private readNextPage(): boolean {
    const { blocks, geometry, codec } = this.flash;
    const state = blocks.state[this.block];
    if (blocks.validPages[this.block] === 0 || state === BlockState.DRAINING) return false;
    const first = this.block << geometry.pageShift;
    const summary = first + geometry.dataPagesPerBlock;
    if (first + this.page > summary) return false;
    const address = this.map.nextValid(first + this.page, summary);
    if (address === summary && state !== BlockState.CLOSED) return false;
    this.page = address - first + 1;
    this.reader.read(address, this.buffer, codec.hostBlankBytes);
    return true;
  }
}
