import type { FlashDriver } from "@nandlab/driver";
import { saveCheckpoint } from "./checkpoint/save.js";
import type { FtlCounters } from "./counters.js";
import type { Engine } from "./engine.js";
import { FtlError, isHalt, readOnlyError } from "./errors.js";
import { type BlockInfo, describeBlock, describeDoubts, type FtlHealth, findProblems, reportHealth } from "./health.js";
import { HostReads } from "./host/host-reads.js";
import { HostWrites } from "./host/host-writes.js";
import { PageId, SECTOR_BYTES } from "./layout/geometry.js";
import { NO_ID } from "./layout/page-buffer.js";
import { formatEngine } from "./mount/format.js";
import { mountEngine } from "./mount/open.js";
import type { FormatOptions, MountOptions } from "./options.js";

/** Besides the batch for reads: the page held back, its old contents, the retry page, the examiner's and the patrol's. */
const SINGLE_BUFFERS = 5;

/**
 * A block device on raw NAND. Offsets and lengths are in bytes, and multiples of 512.
 *
 * Like a disk with a write cache, it takes a write before the write is safe: only `sync` vouches for it. After a
 * power cut, all that was synced holds, and each page written or trimmed since is either old or new.
 * An error from the driver passes through and ends the mount.
 */
export class Ftl {
  readonly sizeBytes: number;
  /** Writes of whole, aligned pages are cheapest. */
  readonly pageBytes: number;
  /** What the mount found that may make a sector hold older data than was synced. Empty on a healthy chip. */
  readonly warnings: readonly string[];

  private readonly writes: HostWrites;
  private readonly reads: HostReads;
  private closedBecause: string | undefined;
  /** The host has written or trimmed in this mount. */
  private hasChanged = false;
  /** A call has thrown because writing ended. */
  private hasToldOfHalt = false;

  private constructor(
    private readonly engine: Engine,
    private readonly mountedReadOnly: boolean,
  ) {
    this.pageBytes = engine.flash.geometry.pageBytes;
    this.sizeBytes = engine.space.volume.logicalPages * this.pageBytes;
    this.warnings = describeDoubts(engine.flash);
    this.writes = new HostWrites(engine);
    this.reads = new HostReads(engine, this.writes);
  }

  /** Makes an empty device, and mounts it. Factory marks, and the wear and defects of an earlier format, are kept. */
  static format(driver: FlashDriver, options: FormatOptions = {}): Ftl {
    return new Ftl(formatEngine(driver, options), false);
  }

  /** Mounts from flash alone. After a power cut it writes, to make what it found permanent. */
  static mount(driver: FlashDriver, options: MountOptions = {}): Ftl {
    return new Ftl(mountEngine(driver, options), options.readOnly ?? false);
  }

  get counters(): FtlCounters {
    return this.engine.flash.tally.snapshot();
  }

  /** Sectors that were never written, or were trimmed, read as zeros. */
  read(offsetBytes: number, target: Uint8Array, lengthBytes: number = target.length): void {
    this.checkRequest("read", offsetBytes, lengthBytes, target);
    if (lengthBytes === 0) return;
    try {
      this.reads.read(offsetBytes, lengthBytes, target);
      if (this.engine.upkeep.hasRefreshWork && this.refusal() === undefined) this.backgroundStep(false);
    } catch (error) {
      this.survive(error);
      this.read(offsetBytes, target, lengthBytes);
    }
    // Writes that were dropped read as they were before, which the host must not take for their contents.
    if (this.engine.log.lostWrites && !this.hasToldOfHalt) this.sync();
    const { unreadable } = this.reads;
    if (unreadable.length === 0) return;
    this.engine.flash.tally.unreadableSectors += unreadable.length;
    const which = `the sector at byte ${unreadable[0]}${unreadable.length > 1 ? ` and ${unreadable.length - 1} more` : ""}`;
    throw new FtlError("unreadable", `${which} cannot be read; writing a sector makes it usable again`, [
      ...unreadable,
    ]);
  }

  write(offsetBytes: number, source: Uint8Array, lengthBytes: number = source.length): void {
    this.checkRequest("write", offsetBytes, lengthBytes, source);
    this.change(offsetBytes, lengthBytes, source);
  }

  trim(offsetBytes: number, lengthBytes: number): void {
    this.checkRequest("trim", offsetBytes, lengthBytes, undefined);
    this.change(offsetBytes, lengthBytes, undefined);
  }

  /** Returns when every write and trim so far is known to be good on flash. */
  sync(): void {
    this.checkOpen();
    const { engine, writes } = this;
    const { log, flash } = engine;
    try {
      if (!this.mountedReadOnly && log.halted === undefined && !engine.checkpoint.isCurrent) {
        writes.flush();
        engine.sync();
      }
    } catch (error) {
      this.survive(error);
    }
    const unwritten =
      log.lostWrites || writes.heldId !== NO_ID || (this.hasChanged && flash.changes.trimChunks.size > 0);
    if (log.halted !== undefined && unwritten) {
      this.hasToldOfHalt = true;
      throw new FtlError(log.halted.code, `the latest writes or trims did not reach flash, and ${log.halted.message}`);
    }
  }

  /** One short step of collection, or of the patrol for fading data. Returns false if there was none to do. */
  idle(): boolean {
    this.checkOpen();
    try {
      return this.refusal() === undefined && (this.backgroundStep(true) || this.engine.patrol.step());
    } catch (error) {
      this.survive(error);
      return false;
    }
  }

  /** A clean stop: syncs, and leaves a checkpoint from which the next mount is quick. */
  close(): void {
    if (this.closedBecause !== undefined) return;
    try {
      this.sync();
      if (!this.mountedReadOnly && this.engine.log.halted === undefined) this.checkpoint();
    } finally {
      this.closedBecause ??= "it was closed";
    }
  }

  health(): FtlHealth {
    return reportHealth(this.engine, this.refusal() !== undefined, this.reads.bufferCount + SINGLE_BUFFERS);
  }

  blockInfo(die: number, block: number): BlockInfo {
    return describeBlock(this.engine, die, block);
  }

  /** Reads every live page, and lists the problems found. Fading data that it meets is queued for `idle` to move. */
  check(): string[] {
    this.sync();
    try {
      return findProblems(this.engine);
    } catch (error) {
      throw this.fatal(error);
    }
  }

  /** Ends the report of dropped pages, once the host has checked or restored its data. It lasts from the next sync. */
  dismissDropped(): void {
    this.checkOpen();
    const { notes, changes } = this.engine.flash;
    this.change(0, 0, undefined);
    notes.forgetDropped();
    changes.pages.add(PageId.RECOVERY_NOTES);
  }

  private checkpoint(): void {
    try {
      saveCheckpoint(this.engine);
    } catch (error) {
      this.survive(error);
    }
  }

  private change(offsetBytes: number, lengthBytes: number, source: Uint8Array | undefined): void {
    const refusal = this.refusal();
    this.hasToldOfHalt ||= this.engine.log.halted !== undefined;
    if (refusal !== undefined) throw refusal;
    try {
      this.engine.checkpoint.beginChange();
      this.hasChanged = true;
      this.writes.apply(offsetBytes, lengthBytes, source);
      // No later request would record the retirement that has used the spare up.
      if (this.engine.space.reserve.blocksLeft < 0) this.engine.sync();
      this.engine.endCall();
    } catch (error) {
      this.survive(error);
      this.hasToldOfHalt = true;
      throw error;
    }
  }

  /** While a checkpoint stands, only data in danger is worth giving it up for. */
  private backgroundStep(idle: boolean): boolean {
    const { engine } = this;
    const { upkeep, flash, space } = engine;
    if (engine.checkpoint.isCurrent && !upkeep.hasRefreshWork) return false;
    engine.checkpoint.beginChange();
    let worked = true;
    const wasEmergency = upkeep.inEmergency;
    if (wasEmergency) upkeep.handleEmergency();
    if (idle) worked = wasEmergency || upkeep.idleStep();
    else if (upkeep.hasRefreshWork) upkeep.step(flash.blocks.erasesSinceMount + 1, space.reserve.targetBlocks);
    engine.endCall();
    return worked;
  }

  /** Why nothing can be written, if that is so. */
  private refusal(): FtlError | undefined {
    if (this.mountedReadOnly) return readOnlyError("it was mounted so");
    return this.engine.space.reserve.blocksLeft < 0
      ? readOnlyError("its spare blocks are used up")
      : this.engine.log.halted;
  }

  /** An end to writing leaves the FTL in order. Any other error is thrown on, and ends the mount. */
  private survive(error: unknown): void {
    if (!isHalt(error)) throw this.fatal(error);
  }

  private fatal(error: unknown): unknown {
    this.closedBecause = `an error ended the mount (${error instanceof Error ? error.message : String(error)})`;
    return error;
  }

  private checkOpen(): void {
    if (this.closedBecause === undefined) return;
    throw new FtlError("closed", `the FTL cannot be used, as ${this.closedBecause}; mount it again`);
  }

  private checkRequest(kind: string, offsetBytes: number, lengthBytes: number, data: Uint8Array | undefined): void {
    this.checkOpen();
    let problem: string | undefined;
    if (data !== undefined && data.BYTES_PER_ELEMENT !== 1) {
      problem = "needs a Uint8Array";
    } else if (!Number.isInteger(offsetBytes / SECTOR_BYTES) || !Number.isInteger(lengthBytes / SECTOR_BYTES)) {
      problem = `is not aligned to ${SECTOR_BYTES} B sectors`;
    } else if (offsetBytes < 0 || lengthBytes < 0 || offsetBytes + lengthBytes > this.sizeBytes) {
      problem = `lies outside the device's ${this.sizeBytes} bytes`;
    } else if (data !== undefined && data.length < lengthBytes && this.engine.settings.payload) {
      problem = `has a buffer of only ${data.length} bytes`;
    }
    if (problem !== undefined) {
      throw new FtlError("bad-request", `a ${kind} of ${lengthBytes} bytes at ${offsetBytes} ${problem}`);
    }
  }
}
