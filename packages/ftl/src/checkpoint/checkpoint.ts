import type { BlockCare } from "../bad-bytes/block-care.js";
import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { PageId } from "../layout/geometry.js";
import type { LogWriter } from "../log/log-writer.js";
import type { PageReader } from "../log/page-reader.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import { NO_BLOCK } from "../space/free-pool.js";
import type { Space } from "../space/space.js";
import type { Baseline, Stop } from "./contents.js";
import type { Track } from "./stream.js";

/** After so many clean stops in a row, the supply is trusted, and a stop sets no seal. */
export const STOPS_TO_TRUST = 8;
/** A boot is short while it has written fewer pages than this share of the host's, or than so many blocks hold. */
const SHORT_BOOT_SHARE = 1 / 8;
const SHORT_BOOT_BLOCKS = 2;

/**
 * The checkpoint on flash, from the mount that read it until it is given up. It must stop being believable before
 * anything else on the chip changes, and the stop that wrote it chose how: see `Stop.seal`.
 *
 * An erase that a cut leaves without a trace can simply be made again. A program cannot, by the chip's rules, and a mark
 * is a program. So only a device that has long stopped cleanly relies on the mark alone, and nothing is read from it.
 */
export class Checkpoint {
  /** It describes the chip as it is. */
  isCurrent = false;
  /** Its blocks, while they are kept. */
  track: Track | undefined = undefined;
  /** What it says, while the next stop may add only what has changed. */
  baseline: Baseline | undefined = undefined;
  stop: Stop = { seal: NO_BLOCK, cleanStops: 0 };

  private shortUntil = -0;

  constructor(
    private readonly flash: Flash,
    private readonly reader: PageReader,
    private readonly space: Space,
    private readonly care: BlockCare,
    private readonly log: LogWriter,
    private readonly quickBoots: boolean,
  ) {}

  get ramBytes(): number {
    return this.baseline?.ramBytes ?? 0;
  }

  /** Whether this mount followed a clean stop, and has written little. */
  get isShortBoot(): boolean {
    return this.log.nextSequence < this.shortUntil;
  }

  /** The blocks that a checkpoint and its seal may keep from the host while it works. */
  get blocksToSpare(): number {
    return this.space.reserve.blocksLeft >> 1;
  }

  resume(track: Track, stop: Stop, baseline: Baseline | undefined): void {
    const { pagesPerBlock } = this.flash.geometry;
    const shortPages = Math.max(SHORT_BOOT_BLOCKS * pagesPerBlock, this.space.volume.logicalPages * SHORT_BOOT_SHARE);
    this.isCurrent = true;
    this.track = track;
    this.stop = stop;
    this.baseline = baseline;
    this.shortUntil = this.log.nextSequence + shortPages;
    if (stop.cleanStops < STOPS_TO_TRUST) this.log.beginNarrow();
    this.space.map.trackChanges(baseline !== undefined);
  }

  /** Must come before any change to the chip: the next mount would otherwise believe the checkpoint. */
  beginChange(): void {
    if (this.track !== undefined) this.leaveOrDrop(this.track);
  }

  /** Erases the anchor, and frees all its blocks. */
  drop(): void {
    if (this.track === undefined) return;
    const { blocks } = this.flash;
    this.eraseAnchor(this.track.blocks[0]);
    this.isCurrent = false;
    this.track = this.baseline = undefined;
    this.space.map.trackChanges(false);
    for (let block = 0; block < blocks.count; block++) {
      if (blocks.state[block] === BlockState.CHECKPOINT) this.free(block);
    }
  }

  /** Erases and frees a block that may hold an anchor. Unless that is gone for good, writing ends. */
  eraseAnchor(block: number): void {
    const { care, log, flash } = this;
    if (care.erase(block)) {
      this.free(block);
      return;
    }
    // A sag may have torn the anchor only just, and it could read well again.
    if (flash.blocks.isGood(block) && !care.otherBlockErases()) log.halt(care.exhausted("no block can be erased"));
    care.examineWaiting();
    if (flash.blocks.state[block] === BlockState.FREE) return;
    if (flash.blocks.isGood(block)) {
      if (care.erasesAtAll(block)) return;
      if (flash.eraseWasRefused) log.halt(care.exhausted("no block can be erased"));
      care.retire(block);
    }
    const buffer = log.buffers.take();
    this.reader.probe(block, 0, buffer, true);
    const stillAnchored = buffer.id === PageId.ANCHOR;
    log.buffers.give(buffer);
    if (stillAnchored) log.halt(care.exhausted("the block of its checkpoint can be neither erased nor overwritten"));
  }

  private leaveOrDrop(track: Track): void {
    const worthKeeping = this.baseline !== undefined && this.isShortBoot && track.blocks.length <= this.blocksToSpare;
    if (!worthKeeping || (this.isCurrent && !this.leave(track))) this.drop();
  }

  /** Breaks the seal and sets the mark. Returns false if the anchor must go instead. */
  private leave(track: Track): boolean {
    const { flash, care, log } = this;
    const { seal } = this.stop;
    if (seal === NO_BLOCK ? !this.quickBoots : !care.erase(seal)) return false;
    if (seal !== NO_BLOCK) this.free(seal);
    const [block, page] = track.next();
    const buffer = log.buffers.take();
    flash.fillWithZeros(block, page, buffer);
    const marked = flash.programRaw(block, page, buffer, Cause.METADATA);
    log.buffers.give(buffer);
    track.pages++;
    if (marked) this.isCurrent = false;
    else this.noteFailure(block);
    return marked;
  }

  /** Call for a block of the checkpoint in which a program has failed. */
  noteFailure(block: number): void {
    this.flash.blocks.flags[block] |= BlockFlag.FAILED;
    this.care.run.noteFailure(block);
  }

  /** No summary will carry these blocks' erase counts. */
  private free(block: number): void {
    this.flash.changes.noteBlock(block);
    this.space.release(block);
  }
}
