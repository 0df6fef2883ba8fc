import { type ChipDescription, type NandBus, Opcode, Status } from "@nandlab/bus";
import type { Addressing } from "./addressing.js";
import { type Channel, pollIntervalNs, timeoutFor } from "./channel.js";
import { DriverError } from "./errors.js";
import type { BlockErase, PageWrite } from "./flash-driver.js";
import type { ReadLevel } from "./read-level.js";

const { READ, PROGRAM_CACHE, PROGRAM_CONFIRM, RANDOM_DATA_IN, ERASE, ERASE_CONFIRM } = Opcode;
const { FAIL, FAILC, ARDY, RDY, WP_N } = Status;

/** Nothing is in flight. */
const IDLE = 0;
/** 15h was sent, and the cache register has not yet been seen free. */
const CACHE_BUSY = 1;
/** The cache register is free, and the array is at work on `current`. */
const CACHE_FREE = 2;
/** 10h or D0h was sent: the die stays busy until everything is done. */
const FINISHING = 3;

/** Longer than one status read and its short waits take on the slowest bus. A wait that took more really waited. */
const STATUS_READ_NS = 1000;

/**
 * The programs and erases in flight on one die, and the one place where status bits become outcomes.
 * The die must be selected before any call that uses the bus.
 */
export class Pipeline {
  private phase: number = IDLE;
  /** The page sent last. Bit 0 speaks of it, once ARDY is high. */
  private current: PageWrite | null = null;
  /** The page before it in this run. Bit 1 speaks of it, once RDY is high; with no such page, bit 1 is stale. */
  private previous: PageWrite | null = null;
  private erase: BlockErase | null = null;

  private confirmedNs = -0;
  /** When the array began on `current`: exact if the driver was waiting at the time, else an estimate. */
  private arrayStartNs = -0;
  private arrayStartIsExact = false;
  /** Learnt: a little less than this die takes to program a page. */
  private quietNs = 0;

  private readonly bus: NandBus;
  private readonly smallPage: boolean;
  private readonly caches: boolean;
  private readonly withinBlock: boolean;
  private readonly lastPage: number;
  /** Chips without cache commands need not drive ARDY. */
  private readonly doneBits: number;
  private readonly programTimeoutNs: number;
  private readonly eraseTimeoutNs: number;

  constructor(
    private readonly channel: Channel,
    private readonly addressing: Addressing,
    private readonly readLevel: ReadLevel,
    chip: ChipDescription,
    cache: boolean,
  ) {
    this.bus = channel.bus;
    this.smallPage = chip.commandSet === "small-page";
    this.caches = cache && chip.cacheProgram !== "none";
    this.withinBlock = chip.cacheProgram === "within-block";
    this.lastPage = chip.pagesPerBlock - 1;
    this.doneBits = chip.cacheProgram === "none" ? RDY : RDY | ARDY;
    this.programTimeoutNs = timeoutFor(chip.tProgMaxNs);
    this.eraseTimeoutNs = timeoutFor(chip.tBersMaxNs);
  }

  get idle(): boolean {
    return this.phase === IDLE;
  }

  holds(work: PageWrite | BlockErase): boolean {
    return work === this.current || work === this.previous || work === this.erase;
  }

  /** Waits until the die can take a page. */
  accept(): void {
    this.awaitRoom();
    if (this.phase === IDLE) this.readLevel.removeCanary();
  }

  drain(): void {
    if (this.phase === IDLE) return;
    this.awaitIdle();
    this.readLevel.removeCanary();
  }

  /** A protected chip ignores a program and may then show a pass, so look before starting on an idle die. */
  checkWritable(): void {
    this.requireWritable(this.channel.pollStatus(RDY, this.programTimeoutNs));
  }

  /** Loads and confirms a page: with 10h if it is known to be the `last` of its run, else with 15h where that is allowed. */
  program(write: PageWrite, last: boolean): void {
    if (this.phase !== CACHE_FREE) this.awaitRoom();
    else if (this.channel.expectsResets) this.lookAgain();
    if (this.withinBlock && this.current !== null && this.current.block !== write.block) this.awaitArray();
    this.beginWork();
    this.previous = this.current;
    this.current = write;

    const endsRun = last || !this.caches || (this.withinBlock && write.page === this.lastPage);
    const row = this.addressing.rowOf(write.block, write.page);
    // A small-page chip loads from wherever its pointer was left.
    if (this.smallPage) this.bus.command(READ);
    this.channel.sequencer.program(row, write.data, write.blankBytes ?? 0, endsRun ? PROGRAM_CONFIRM : PROGRAM_CACHE);
    this.phase = endsRun ? FINISHING : CACHE_BUSY;
    this.confirmedNs = this.bus.now();
  }

  /** Programs what a read for copy-back has left in the register. The die must be idle. */
  programRegister(write: PageWrite): void {
    this.current = write;
    this.bus.command(RANDOM_DATA_IN);
    this.channel.cycles.sendAddress(this.addressing.rowOf(write.block, write.page), 0);
    this.bus.command(PROGRAM_CONFIRM);
    this.phase = FINISHING;
  }

  startErase(erase: BlockErase): void {
    this.awaitIdle();
    this.beginWork();
    this.erase = erase;
    this.markForErase(erase);
    this.bus.command(ERASE_CONFIRM);
    this.phase = FINISHING;
    this.confirmedNs = this.bus.now();
  }

  /** One multiple block erase, on an idle die. The chip has one fail bit for all the blocks; returns whether it stayed low. */
  eraseTogether(erases: readonly BlockErase[]): boolean {
    this.beginWork();
    for (const erase of erases) this.markForErase(erase);
    this.bus.command(ERASE_CONFIRM);
    const status = this.channel.awaitStatus(this.doneBits, this.eraseTimeoutNs * erases.length);
    this.requireTrue(status, true);
    this.readLevel.removeCanary();
    return (status & FAIL) === 0;
  }

  /** Gives up on whatever is in flight, and adds it to the lists. */
  abandon(pages: PageWrite[], blocks: BlockErase[]): void {
    if (this.previous !== null) pages.push(this.previous);
    if (this.current !== null) pages.push(this.current);
    if (this.erase !== null) blocks.push(this.erase);
    this.previous = this.current = this.erase = null;
    this.phase = IDLE;
  }

  private markForErase({ block }: BlockErase): void {
    this.bus.command(ERASE);
    this.channel.cycles.sendRow(this.addressing.rowOf(block, 0));
  }

  private beginWork(): void {
    if (this.channel.expectsResets) this.readLevel.placeCanary();
  }

  private awaitRoom(): void {
    if (this.phase === CACHE_BUSY) this.awaitCacheFree();
    else if (this.phase === FINISHING) this.awaitFinish();
  }

  private awaitIdle(): void {
    this.awaitRoom();
    if (this.phase === CACHE_FREE) this.awaitArray();
  }

  /** A reset since the cache register was seen free shows as an idle array, which the next page would hide. */
  private lookAgain(): void {
    const status = this.channel.pollStatus(RDY, this.programTimeoutNs);
    if ((status & ARDY) !== 0) this.settle(status, true);
  }

  private awaitCacheFree(): void {
    const arrivedNs = this.bus.now();
    const status = this.channel.awaitStatus(RDY, this.programTimeoutNs);
    this.phase = CACHE_FREE;
    const earliestNs = this.previous === null ? 0 : this.arrayStartNs + this.quietNs;
    this.settle(status, (status & ARDY) !== 0);

    const nowNs = this.bus.now();
    this.arrayStartIsExact = nowNs - arrivedNs > STATUS_READ_NS;
    this.arrayStartNs = this.arrayStartIsExact ? nowNs : Math.min(nowNs, Math.max(this.confirmedNs, earliestNs));
  }

  /** After 10h at the end of a cache run, the array may have two pages to go. */
  private awaitFinish(): void {
    const timeoutNs = this.erase === null ? 2 * this.programTimeoutNs : this.eraseTimeoutNs;
    this.settle(this.channel.awaitStatus(this.doneBits, timeoutNs), true);
  }

  /**
   * Ends a run whose last page went with 15h. R/B# is already high, so only polling ARDY can tell. Most of the
   * wait is slept through, for as long as earlier pages suggest; a wrong guess costs time, never correctness.
   */
  private awaitArray(): void {
    const { bus, channel } = this;
    const sleepNs = this.arrayStartNs + this.quietNs - bus.now();
    if (sleepNs > 0) bus.delay(sleepNs);
    const intervalNs = pollIntervalNs(this.programTimeoutNs);
    let status = channel.readStatus();
    let waitedNs = 0;
    while ((status & this.doneBits) !== this.doneBits) {
      if (waitedNs >= this.programTimeoutNs) throw channel.stuck(status, this.programTimeoutNs);
      bus.delay(intervalNs);
      waitedNs += intervalNs;
      status = channel.readStatusAgain();
    }
    if (waitedNs === 0) {
      if (sleepNs > 0) this.quietNs -= this.quietNs >> 3;
    } else if (this.arrayStartIsExact || this.quietNs === 0) {
      const stillBusyNs = Math.min(bus.now() - this.arrayStartNs - 2 * intervalNs, this.programTimeoutNs >> 1);
      this.quietNs = Math.max(1, this.quietNs === 0 ? stillBusyNs : this.quietNs + ((stillBusyNs - this.quietNs) >> 4));
    }
    this.settle(status, true);
  }

  /** `status` has RDY high, which makes bit 1 valid. Bit 0 is only valid if `arrayDone`. */
  private settle(status: number, arrayDone: boolean): void {
    this.requireTrue(status, arrayDone);
    if (this.previous !== null) {
      this.previous.outcome = status & FAILC ? "failed" : "ok";
      this.previous = null;
    }
    if (!arrayDone) return;
    const outcome = status & FAIL ? "failed" : "ok";
    if (this.current !== null) this.current.outcome = outcome;
    if (this.erase !== null) {
      this.erase.outcome = outcome;
      if (outcome === "failed") this.erase.failedWithinNs = this.bus.now() - this.confirmedNs;
    }
    this.current = this.erase = null;
    this.phase = IDLE;
  }

  /** A die that is protected, or was reset, shows a pass for work that it never did. A reset leaves the array idle. */
  private requireTrue(status: number, arrayDone: boolean): void {
    this.requireWritable(status);
    if (arrayDone && this.channel.expectsResets) this.readLevel.checkCanary();
  }

  private requireWritable(status: number): void {
    if ((status & WP_N) === 0) throw new DriverError("write-protected", "the chip is write protected");
  }
}
