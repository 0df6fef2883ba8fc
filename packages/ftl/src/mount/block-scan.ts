import type { Flash } from "../flash.js";
import { SEQUENCE_DELTA_LIMIT, type Summary } from "../layout/block-records.js";
import { PageId } from "../layout/geometry.js";
import { NO_ID, PageBuffer } from "../layout/page-buffer.js";
import { FORMAT_VERSION, recordVersion, recordVolume, type Volume } from "../layout/records.js";
import type { PageReader } from "../log/page-reader.js";
import { PageMap, UNMAPPED } from "../space/page-map.js";

/** How a block looked. `OPEN`: part-written pages of ours. `JUNK`: neither erased nor of any use. */
export const Look = { BLANK: 0, ZEROED: 1, JUNK: 2, OPEN: 3, CLOSED: 4 } as const;

/** Unprogrammed bits make a torn version field large. */
const MAX_VERSION = 256;

interface PageSeen {
  readonly id: number;
  readonly sequence: number;
  readonly intact: boolean;
  readonly previousGood: boolean;
}

/**
 * A half-erased block offers the header's code hundreds of chances to correct noise into a header. So the header of a
 * damaged page counts only where its sequence number fits between those of the other readable headers in the block.
 */
function isBelievable(seen: readonly PageSeen[], page: number): boolean {
  const { id, sequence, intact } = seen[page];
  if (id === NO_ID || intact) return intact;
  const before = seen.findLast((other, index) => index < page && other.id !== NO_ID)?.sequence;
  const after = seen.find((other, index) => index > page && other.id !== NO_ID)?.sequence;
  const ascends = (from: number, to: number): boolean => from < to && to - from < SEQUENCE_DELTA_LIMIT;
  if (before === undefined) return after !== undefined && ascends(sequence, after);
  return ascends(before, sequence) && (after === undefined || ascends(sequence, after));
}

/** Reads every block, one page of each closed one, and keeps the newest copy of each id. It writes nothing. */
export class BlockScan {
  readonly map: PageMap;
  readonly looks: Uint8Array;
  /** The highest erase count that any summary foretold for each block. */
  readonly notedEraseCounts: Uint32Array;
  /**
   * The last page of each open block, where it read well. The power may have failed late in its program, so it may
   * not read well again: it is held here, and the map keeps the copy before it.
   */
  readonly tails: PageBuffer[] = [];
  volume: Volume | undefined;
  /** Pages that begin like a record of this version, whether or not they could be decoded. */
  recordsSeen = 0;
  nextSequence = 0;

  private readonly newer: number[] = [];
  private readonly perhapsNewer: number[] = [];
  /** The mapped copy's sequence number less its block's, in 24 bits. */
  private readonly deltaLow: Uint16Array;
  private readonly deltaHigh: Uint8Array;
  private readonly summary: Summary;
  private buffer: PageBuffer;
  private previous: PageBuffer;

  constructor(
    private readonly flash: Flash,
    private readonly reader: PageReader,
  ) {
    const { geometry } = flash;
    this.map = new PageMap(geometry);
    this.looks = new Uint8Array(geometry.blocks);
    this.notedEraseCounts = new Uint32Array(geometry.blocks);
    this.deltaLow = new Uint16Array(geometry.idCount);
    this.deltaHigh = new Uint8Array(geometry.idCount);
    this.summary = flash.records.emptySummary();
    this.buffer = new PageBuffer(geometry);
    this.previous = new PageBuffer(geometry);
    for (let block = 0; block < geometry.blocks; block++) this.looks[block] = this.scan(block);
  }

  /** The chip's format version, if it is one that this release cannot read. */
  get newerVersion(): number | undefined {
    const unreadable =
      this.volume === undefined ? this.perhapsNewer.find((version) => version < MAX_VERSION) : undefined;
    return this.newer[0] ?? unreadable;
  }

  /** The sequence number of an id's mapped copy, or -1. */
  sequenceOf(id: number): number {
    const address = this.map.addressOf(id);
    if (address === UNMAPPED) return -1;
    const openedAt = this.flash.blocks.openedAt[address >> this.flash.geometry.pageShift];
    return openedAt + this.deltaHigh[id] * 65_536 + this.deltaLow[id];
  }

  private scan(block: number): number {
    const { buffer, reader, flash } = this;
    const last = reader.probe(block, flash.geometry.dataPagesPerBlock, buffer, true);
    if (last === "written" && this.noteRecord(buffer) && buffer.id === PageId.SUMMARY) {
      this.applySummary(block);
      return Look.CLOSED;
    }
    const first = reader.probe(block, 0, buffer, true);
    if (first === "erased") return last === "erased" ? Look.BLANK : Look.JUNK;
    if (first === "zeroed") return Look.ZEROED;
    if (buffer.id === PageId.ANCHOR || buffer.id === PageId.CHECKPOINT) {
      this.noteRecord(buffer);
      return Look.JUNK;
    }
    if (buffer.id === PageId.LEAD && buffer.lost === 0) flash.steering.set(block, flash.records.getLead(buffer.main));
    return this.scanPages(block, last !== "erased");
  }

  private applySummary(block: number): void {
    const { summary, notedEraseCounts } = this;
    const { blocks, records, steering } = this.flash;
    for (const note of records.getSummary(this.buffer.main, summary)) {
      notedEraseCounts[note.block] = Math.max(notedEraseCounts[note.block], note.eraseCount);
    }
    blocks.eraseCount[block] = summary.eraseCount;
    blocks.stream[block] = summary.stream;
    blocks.openedAt[block] = summary.openedAt;
    steering.set(block, summary.locators);
    for (let page = 0; page < summary.ids.length; page++) {
      this.offer(summary.ids[page], block, page, summary.openedAt + summary.deltas[page]);
    }
  }

  /** Goes through a block without a readable summary. Its first page is in the buffer. */
  private scanPages(block: number, summaryBegun: boolean): number {
    const { blocks, geometry } = this.flash;
    const seen: PageSeen[] = [];
    do {
      const { id, sequence, intact, previousGood } = this.buffer;
      this.noteRecord(this.buffer);
      seen.push({ id, sequence, intact, previousGood });
      [this.buffer, this.previous] = [this.previous, this.buffer];
    } while (
      seen.length < geometry.dataPagesPerBlock &&
      this.reader.probe(block, seen.length, this.buffer, false) !== "erased"
    );
    const believed = seen.map((_, page) => isBelievable(seen, page));
    if (!believed.includes(true)) return Look.JUNK;
    blocks.openedAt[block] = seen[believed.indexOf(true)].sequence;

    // A summary is begun only when all pages are known to be good. Without one, the last page may be torn, and the
    // one before it may have failed. Further back, a damaged page is lost data, and must read as an error.
    const lastPage = seen.length - 1;
    for (const [page, { id, sequence, intact }] of seen.entries()) {
      const doubtful = !summaryBegun && page >= lastPage - 1;
      const vouchedFor = page < lastPage && (intact || (believed[lastPage] && seen[lastPage].previousGood));
      if (believed[page] && (!doubtful || vouchedFor)) this.offer(id, block, page, sequence);
    }
    // Recovery relies on none of its pages before it has a follower, so its own last page can simply be dropped.
    const tail = this.previous;
    if (!summaryBegun && tail.intact && tail.id >= PageId.FIRST_TABLE && !tail.byRecovery) {
      tail.address = (block << geometry.pageShift) | lastPage;
      this.tails.push(tail);
      this.previous = new PageBuffer(geometry);
    }
    return Look.OPEN;
  }

  private offer(id: number, block: number, page: number, sequence: number): void {
    if (id < PageId.FIRST_TABLE || sequence <= this.sequenceOf(id)) return;
    this.nextSequence = Math.max(this.nextSequence, sequence + 1);
    const delta = sequence - this.flash.blocks.openedAt[block];
    this.map.set(id, (block << this.flash.geometry.pageShift) | page);
    this.deltaLow[id] = delta;
    this.deltaHigh[id] = delta >> 16;
  }

  /** Takes note of a page's sequence number and, if it is a whole record of this format, of its volume. */
  private noteRecord(buffer: PageBuffer): boolean {
    if (buffer.intact) this.nextSequence = Math.max(this.nextSequence, buffer.sequence + 1);
    if (buffer.id >= this.flash.geometry.firstHostId) return false;
    const version = recordVersion(buffer.main);
    // A later format may lay out its spare area differently, so a page that fails to decode can tell of it too.
    if (version !== undefined && version > FORMAT_VERSION)
      (buffer.intact ? this.newer : this.perhapsNewer).push(version);
    if (version === FORMAT_VERSION) this.recordsSeen++;
    if (version !== FORMAT_VERSION || buffer.id === NO_ID || buffer.lost !== 0) return false;
    const volume = recordVolume(buffer.main, this.flash.geometry);
    if (this.volume === undefined || volume.formatSequence > this.volume.formatSequence) this.volume = volume;
    return true;
  }
}
