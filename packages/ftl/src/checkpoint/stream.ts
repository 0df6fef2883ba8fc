// A checkpoint's records are streams of varints, laid over the pages of a few blocks. Its first page, the anchor, is the
// first page of a block, as a rule of one of the chip's first blocks, where a mount looks for it first.
import { trailerBytes } from "../bad-bytes/trailer.js";
import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { type Geometry, PageId } from "../layout/geometry.js";
import { PageBuffer } from "../layout/page-buffer.js";
import { beginRecord, isKnownRecord, PREFIX_BYTES, type Volume } from "../layout/records.js";
import type { PageReader } from "../log/page-reader.js";
import { NO_BLOCK } from "../space/free-pool.js";

/** A mount looks for the anchor in the blocks below this number before it scans the chip. */
export function anchorZone({ blocks }: Geometry): number {
  return Math.min(blocks, Math.max(192, blocks >> 4));
}

function bodyEnd({ geometry, layout }: Flash): number {
  return geometry.pageBytes - trailerBytes(layout);
}

/**
 * The page behind a record is kept for its mark. Both must be in one block, or an erase could take the mark and leave
 * the record. So a record that would end its block goes on for one more page.
 */
function endsBlock(pagesUsed: number, { pagesPerBlock }: Geometry): boolean {
  return pagesUsed % pagesPerBlock === 0;
}

/** A checkpoint's blocks, and how many of their pages are used. */
export class Track {
  pages = 0;

  constructor(
    private readonly geometry: Geometry,
    readonly blocks: number[],
  ) {}

  get pagesLeft(): number {
    return this.blocks.length * this.geometry.pagesPerBlock - this.pages;
  }

  /** The block and the page that come next, or so many pages after that. */
  next(ahead = 0): [block: number, page: number] {
    const { pagesPerBlock } = this.geometry;
    const index = this.pages + ahead;
    return [this.blocks[Math.floor(index / pagesPerBlock)], index % pagesPerBlock];
  }
}

export interface Sink {
  put(value: number): void;
}

/** Measures a record without writing it. */
export class StreamMeter implements Sink {
  private bytes = 0;

  put(value: number): void {
    for (let rest = value; rest >= 128; rest = Math.floor(rest / 128)) this.bytes++;
    this.bytes++;
  }

  /** With its mark, behind `pagesUsed` others. */
  pagesNeeded(flash: Flash, pagesUsed: number): number {
    const pages = Math.ceil(this.bytes / (bodyEnd(flash) - PREFIX_BYTES));
    return pages + (endsBlock(pagesUsed + pages, flash.geometry) ? 2 : 1);
  }
}

export class StreamWriter implements Sink {
  /** The block in which a program failed. Nothing is written after that. */
  failedBlock: number = NO_BLOCK;

  private readonly buffer: PageBuffer;
  private readonly end: number;
  private offset: number;

  constructor(
    private readonly flash: Flash,
    private readonly volume: Volume,
    private readonly track: Track,
    public nextSequence: number,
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

  /** Ends the record. A seal, if it has one, is the first page of its own block and bears the next sequence number. */
  finish(seal: number): void {
    this.flush();
    if (endsBlock(this.track.pages, this.flash.geometry)) this.flush();
    if (seal !== NO_BLOCK) this.program(PageId.SEAL, seal, 0);
  }

  private flush(): void {
    this.program(this.track.pages === 0 ? PageId.ANCHOR : PageId.CHECKPOINT, ...this.track.next());
    this.track.pages++;
  }

  private program(id: number, block: number, page: number): void {
    const { flash, buffer } = this;
    if (this.failedBlock === NO_BLOCK) {
      buffer.begin(id, Cause.METADATA).sequence = this.nextSequence++;
      flash.submit(block, page, buffer);
      if (!flash.succeeded(buffer)) this.failedBlock = block;
    }
    this.offset = beginRecord(buffer.main, this.volume).offset;
  }

  private putByte(byte: number): void {
    if (this.offset === this.end) this.flush();
    this.buffer.main[this.offset++] = byte;
  }
}

/** The checkpoint is damaged or no longer current, so the chip must be scanned instead. */
export class BrokenCheckpoint extends Error {}

export class StreamReader {
  readonly track: Track;
  nextSequence = 0;
  private readonly end: number;
  private offset = PREFIX_BYTES;

  /** `buffer` holds the anchor page. */
  constructor(
    private readonly flash: Flash,
    private readonly reader: PageReader,
    private readonly buffer: PageBuffer,
    anchor: number,
  ) {
    this.end = bodyEnd(flash);
    this.track = new Track(flash.geometry, [anchor]);
    this.accept();
    for (let others = this.get(); others > 0; others--) this.track.blocks.push(this.get());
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

  /** Goes on to the record behind this one's mark. Returns false if this is the last, and throws if it is marked. */
  nextRecord(): boolean {
    const { track, reader, buffer } = this;
    if (endsBlock(track.pages, this.flash.geometry)) this.readNextPage();
    if (track.pagesLeft > 1 && reader.probe(...track.next(1), buffer, true) !== "erased") {
      if (buffer.id !== PageId.CHECKPOINT || buffer.sequence < this.nextSequence) throw new BrokenCheckpoint();
      track.pages++;
      this.accept();
      return true;
    }
    if (reader.probe(...track.next(), buffer, true) !== "erased") throw new BrokenCheckpoint();
    return false;
  }

  /** Throws unless the block still holds the last record's seal. */
  checkSeal(block: number): void {
    this.reader.probe(block, 0, this.buffer, true);
    this.expect(PageId.SEAL);
    this.nextSequence++;
  }

  private readNextPage(): void {
    this.reader.probe(...this.track.next(), this.buffer, true);
    this.expect(PageId.CHECKPOINT);
    this.accept();
  }

  private expect(id: number): void {
    if (this.buffer.id !== id || this.buffer.sequence !== this.nextSequence) throw new BrokenCheckpoint();
  }

  private accept(): void {
    if (this.buffer.lost !== 0 || !isKnownRecord(this.buffer.main)) throw new BrokenCheckpoint();
    this.track.pages++;
    this.nextSequence = this.buffer.sequence + 1;
    this.offset = PREFIX_BYTES;
  }
}
