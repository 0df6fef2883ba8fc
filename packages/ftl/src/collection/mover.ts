import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { NO_ID, type PageBuffer } from "../layout/page-buffer.js";
import type { LogWriter } from "../log/log-writer.js";
import type { PageReader } from "../log/page-reader.js";
import { BlockState } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";
import { UNMAPPED } from "../space/page-map.js";
import type { Space } from "../space/space.js";
import { checkedStream, type Placement } from "./placement.js";

/** Pages are read this many at a time and then written, so that both directions use the cache register. */
export const BATCH_PAGES = 16;

/** Empties one block at a time into the log. */
export class Mover {
  /** The block being emptied, if any. */
  block: number = NO_BLOCK;
  cause: Cause = Cause.GC;
  /** Its valid pages when the move began. */
  pagesToMove = 0;

  private nextPage = 0;
  private openedAt = 0;
  private readonly batch: PageBuffer[];

  constructor(
    private readonly flash: Flash,
    private readonly space: Space,
    private readonly reader: PageReader,
    private readonly log: LogWriter,
    private readonly placement: Placement,
  ) {
    this.batch = Array.from({ length: BATCH_PAGES }, () => log.buffers.take());
  }

  /** Begins on a block that holds data. No other move may be under way. */
  begin(block: number, cause: Cause): void {
    const { blocks } = this.flash;
    if (blocks.state[block] === BlockState.OPEN) this.log.abandon(block);
    if (blocks.state[block] === BlockState.CLOSED) this.space.drain(block);
    if (blocks.state[block] !== BlockState.DRAINING) return;
    this.block = block;
    this.cause = cause;
    this.pagesToMove = blocks.validPages[block];
    this.openedAt = blocks.openedAt[block];
    this.nextPage = 0;
  }

  /** Copies up to `maxPages`. Once the chip's erases since mount have reached `maxErases`, it opens no new block. */
  step(maxPages: number, maxErases: number): void {
    for (let left = maxPages; left > 0 && this.block !== NO_BLOCK; left -= BATCH_PAGES) {
      if (!this.moveBatch(Math.min(left, BATCH_PAGES), maxErases)) return;
    }
  }

  /** Ends the move under way, and waits until its block is released. */
  finish(): void {
    this.step(Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY);
    this.log.drain();
  }

  empty(block: number, cause: Cause): void {
    this.finish();
    this.begin(block, cause);
    this.finish();
  }

  private moveBatch(maxPages: number, maxErases: number): boolean {
    const { block, batch, log } = this;
    const { geometry, blocks } = this.flash;
    const first = block << geometry.pageShift;
    // The host may have overwritten the rest, and the block may even be in use again.
    if (blocks.state[block] !== BlockState.DRAINING || blocks.openedAt[block] !== this.openedAt) {
      this.block = NO_BLOCK;
      return false;
    }
    if (blocks.erasesSinceMount >= maxErases && !log.hasRoom(this.streamFor(geometry.firstHostId))) return false;

    const count = this.readBatch(first, maxPages);
    for (let index = 0; index < count; index++) {
      const buffer = batch[index];
      const usual = buffer.address === (first | buffer.page) && buffer.id >= geometry.firstHostId;
      if (!(usual ? this.isStillMapped(buffer) : this.identify(buffer, first | buffer.page))) continue;
      const stream = this.streamFor(buffer.id);
      if (blocks.erasesSinceMount >= maxErases && !log.hasRoom(stream)) {
        this.nextPage = buffer.page;
        return false;
      }
      buffer.cause = this.cause;
      buffer.soleCopy = false;
      batch[index] = log.buffers.take();
      log.append(buffer, stream);
    }
    if (this.nextPage === geometry.dataPagesPerBlock) this.block = NO_BLOCK;
    return true;
  }

  /** Reads the next valid pages, and notes in each buffer where the map has the id that its header names. */
  private readBatch(first: number, maxPages: number): number {
    const { batch } = this;
    const { map } = this.space;
    const end = first + this.flash.geometry.dataPagesPerBlock;
    let count = 0;
    let address = map.nextValid(first + this.nextPage, end);
    for (; address < end && count < maxPages; address = map.nextValid(address + 1, end)) {
      batch[count++].page = address - first;
    }
    this.nextPage = address - first;
    if (count > 0) this.reader.readBatch(this.block, batch, count, this.flash.codec.hostBlankBytes);
    // In a loop of their own, the lookups' cache misses overlap.
    for (let index = 0; index < count; index++) {
      const buffer = batch[index];
      buffer.address = buffer.id === NO_ID ? UNMAPPED : map.addressOf(buffer.id);
    }
    return count;
  }

  /** A newer copy may be in flight, or have landed since the batch was read. */
  private isStillMapped({ id, address }: PageBuffer): boolean {
    this.log.settle(id);
    return this.space.map.addressOf(id) === address;
  }

  /** For a table page, or one whose header is of no use. Returns false if there is nothing to copy after all. */
  private identify(buffer: PageBuffer, address: number): boolean {
    const { map } = this.space;
    if (!map.isValid(address)) return false;
    const id = buffer.address === address ? buffer.id : map.idAt(address);
    if (buffer.id !== id) {
      buffer.lost = buffer.lostAs(id);
      buffer.checksValid = false;
    }
    this.log.settle(id);
    if (map.addressOf(id) !== address) return false;
    if (id < this.flash.geometry.firstHostId) {
      // Read again in every mode, so that a run without payload, which skipped the main area, counts the same.
      this.reader.read(address, buffer, 0);
      if (buffer.lost !== 0) {
        this.space.forget(id);
        this.flash.changes.noteLost(id);
        return false;
      }
    }
    buffer.id = id;
    return true;
  }

  private streamFor(id: number): number {
    const { streams } = this.space.reserve;
    if (streams === 1 || this.cause === Cause.WEAR) return 0;
    const previous = this.flash.blocks.stream[this.block];
    const logicalPage = id - this.flash.geometry.firstHostId;
    if (this.cause !== Cause.GC || logicalPage < 0) return Math.min(previous, streams - 1);
    return checkedStream(this.placement.forMove(logicalPage, previous, streams), streams);
  }
}
