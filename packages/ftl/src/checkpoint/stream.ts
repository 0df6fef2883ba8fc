// A checkpoint is one stream of varints, laid over the pages of a few blocks. It begins with the list of those
// blocks. Its first page, the anchor, is the first page of one of the chip's first blocks, where a mount looks for it.
import { trailerBytes } from "../bad-bytes/trailer.js";
import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { type Geometry, PageId } from "../layout/geometry.js";
import { PageBuffer } from "../layout/page-buffer.js";
import {
  beginRecord,
  FORMAT_VERSION,
  PREFIX_BYTES,
  recordVersion,
  recordVolume,
  type Volume,
} from "../layout/records.js";
import type { PageReader } from "../log/page-reader.js";
import { NO_BLOCK } from "../space/free-pool.js";

/** The anchor lies in a block below this number: few enough to look through, and enough to share its wear. */
export function anchorZone({ blocks }: Geometry): number {
  return Math.min(blocks, Math.max(192, blocks >> 4));
}

function bodyEnd({ geometry, layout }: Flash): number {
  return geometry.pageBytes - trailerBytes(layout);
}

export interface Sink {
  put(value: number): void;
}

/** Measures a stream without writing it. */
export class StreamMeter implements Sink {
  private bytes = 0;

  put(value: number): void {
    for (let rest = value; rest >= 128; rest = Math.floor(rest / 128)) this.bytes++;
    this.bytes++;
  }

  blocksNeeded(flash: Flash): number {
    return Math.ceil(Math.ceil(this.bytes / (bodyEnd(flash) - PREFIX_BYTES)) / flash.geometry.pagesPerBlock);
  }
}

export class StreamWriter implements Sink {
  /** The block in which a program failed. Nothing is written after that. */
  failedBlock: number = NO_BLOCK;
  pages = 0;

  private readonly buffer: PageBuffer;
  private readonly end: number;
  private offset: number;

  constructor(
    private readonly flash: Flash,
    private readonly volume: Volume,
    private readonly blocks: readonly number[],
    private readonly firstSequence: number,
  ) {
    this.buffer = new PageBuffer(flash.geometry);
    this.end = bodyEnd(flash);
    this.offset = beginRecord(this.buffer.main, volume).offset;
  }

  put(value: number): void {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.putByte(128 + (rest % 128));
    this.putByte(rest);
  }

  /** Programs the page in hand. */
  flush(): void {
    const { flash, buffer } = this;
    const { pagesPerBlock } = flash.geometry;
    if (this.failedBlock === NO_BLOCK) {
      const block = this.blocks[Math.floor(this.pages / pagesPerBlock)];
      buffer.begin(this.pages === 0 ? PageId.ANCHOR : PageId.CHECKPOINT, Cause.METADATA);
      buffer.sequence = this.firstSequence + this.pages;
      flash.submit(block, this.pages++ % pagesPerBlock, buffer);
      if (!flash.succeeded(buffer)) this.failedBlock = block;
    }
    this.offset = beginRecord(buffer.main, this.volume).offset;
  }

  private putByte(byte: number): void {
    if (this.offset === this.end) this.flush();
    this.buffer.main[this.offset++] = byte;
  }
}

/** A page of the checkpoint is missing or damaged, so the chip must be scanned instead. */
export class BrokenCheckpoint extends Error {}

export class StreamReader {
  readonly volume: Volume;
  private readonly blocks: number[];
  private readonly firstSequence: number;
  private readonly end: number;
  private offset = PREFIX_BYTES;
  private pages = 1;

  /** `buffer` holds the anchor page. */
  constructor(
    private readonly flash: Flash,
    private readonly reader: PageReader,
    private readonly buffer: PageBuffer,
    anchor: number,
  ) {
    this.check();
    this.volume = recordVolume(buffer.main, flash.geometry);
    this.end = bodyEnd(flash);
    this.firstSequence = buffer.sequence;
    this.blocks = [anchor];
    for (let others = this.get(); others > 0; others--) this.blocks.push(this.get());
  }

  get nextSequence(): number {
    return this.firstSequence + this.pages;
  }

  get(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      if (this.offset === this.end) this.readNextPage();
      const byte = this.buffer.main[this.offset++];
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
  }

  private readNextPage(): void {
    const { pagesPerBlock } = this.flash.geometry;
    const { buffer } = this;
    const block = this.blocks[Math.floor(this.pages / pagesPerBlock)];
    this.reader.probe(block, this.pages % pagesPerBlock, buffer, true);
    if (buffer.id !== PageId.CHECKPOINT || buffer.sequence !== this.nextSequence) throw new BrokenCheckpoint();
    this.check();
    this.pages++;
    this.offset = PREFIX_BYTES;
  }

  private check(): void {
    if (this.buffer.lost !== 0 || recordVersion(this.buffer.main) !== FORMAT_VERSION) throw new BrokenCheckpoint();
  }
}
