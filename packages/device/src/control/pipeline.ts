import { Status } from "@nandlab/bus";
import { PageRegister } from "../array/page-register.js";
import { storedBytes } from "../decoders/redundancy.js";
import type { Timing } from "../profiles/profile.js";
import type { ArrayController } from "./array-controller.js";
import type { Board } from "./board.js";
import type { StatusRegister } from "./status-register.js";

/** What the array did last, or is doing. */
export const Activity = { NONE: 0, READ: 1, PROGRAM: 2, ERASE: 3 } as const;

/**
 * The cache register, the data register behind it, and when each is free. The host sees only the cache register and
 * the array only the data register; a transfer between them swaps the two.
 *
 * No event runs as time passes. The one thing that happens by itself, a page leaving the cache register for the
 * array, is caught up on by `settle`, with the times that it would have had.
 */
export class Pipeline {
  cache: PageRegister;
  private data: PageRegister;
  activity: number = Activity.NONE;
  /** When R/B# and status bit 6 rise. Infinity while that hangs on a program that has not begun. */
  readyNs = -0;
  /** When status bit 5 rises. */
  private arrayReadyNs = -0;
  private arrayStartNs = -0;

  /** A page waits in the cache register until `transferNs`. */
  pageWaits = false;
  transferNs = -0;
  private waitingPageIsCached = false;
  /** The latest page was confirmed with 15h. */
  private inCacheRun = false;
  /** The data register holds a page that the cache register has not had. */
  private pageFetched = false;

  private readonly timing: Timing;
  private readonly restoreMask: number;

  constructor(
    private readonly board: Board,
    readonly controller: ArrayController,
    private readonly statusRegister: StatusRegister,
  ) {
    const { timing, commands } = board.profile;
    this.cache = new PageRegister(storedBytes(board.profile));
    this.data = new PageRegister(storedBytes(board.profile));
    this.timing = timing;
    this.restoreMask = commands.restoreFlags ? Status.RESTORE_HIGH | Status.RESTORE_LOW : 0;
  }

  /** Brings the die up to the present. Call it before anything below. */
  settle(): void {
    if (this.pageWaits && this.board.nowNs >= this.transferNs) this.beginProgram();
  }

  isReady(): boolean {
    return this.board.nowNs >= this.readyNs;
  }

  isArrayReady(): boolean {
    return this.board.nowNs >= this.arrayReadyNs && !this.pageWaits;
  }

  status(): number {
    const ready = this.isReady();
    const arrayReady = this.isArrayReady();
    return (
      (this.board.writeProtected ? 0 : Status.WP_N) |
      (ready ? Status.RDY : 0) |
      (arrayReady ? Status.ARDY : 0) |
      (ready && this.activity === Activity.READ ? this.cache.restoreFlags & this.restoreMask : 0) |
      this.statusRegister.resultBits(ready, arrayReady)
    );
  }

  /** A plain read: the two registers act as one. */
  read(block: number, page: number): void {
    this.readyNs = this.arrayReadyNs = this.board.nowNs + this.controller.read(block, page, this.data);
    this.swap();
    this.pageFetched = false;
    this.inCacheRun = false;
    this.activity = Activity.READ;
    this.statusRegister.beginRead();
  }

  /** Hands the page that was read last to the cache register, as soon as the array has it. */
  passToCache(): void {
    if (this.pageFetched) this.swap();
    this.pageFetched = false;
    this.readyNs = this.arrayReadyNs = Math.max(this.board.nowNs, this.arrayReadyNs) + this.timing.tDcbsyrNs;
  }

  /** After `passToCache`: reads a page of any subarray into the data register, while the host empties the cache. */
  fetch(controller: ArrayController, block: number, page: number): void {
    this.arrayReadyNs += controller.read(block, page, this.data);
    this.pageFetched = true;
  }

  /** Programs the cache register once the array is free. If `cached`, R/B# rises as soon as the page has left it. */
  program(block: number, page: number, cached: boolean): void {
    this.controller.acceptProgram(block, page, this.cache);
    const { nowNs } = this.board;
    if (nowNs < this.arrayReadyNs) this.transferNs = this.arrayReadyNs + this.timing.tCbsyNs;
    else this.transferNs = cached ? nowNs + this.timing.tCbsyNs : nowNs;
    this.readyNs = cached ? this.transferNs : Number.POSITIVE_INFINITY;
    this.pageWaits = true;
    this.waitingPageIsCached = cached;
    this.settle();
  }

  erase(blocks: readonly number[], count: number): void {
    const outcome = this.controller.erase(blocks, count);
    this.occupy(outcome.busyNs);
    this.activity = Activity.ERASE;
    this.statusRegister.beginErase(outcome.failed);
  }

  /** Keeps the whole die busy. */
  occupy(busyNs: number): void {
    this.arrayStartNs = this.board.nowNs;
    this.readyNs = this.arrayReadyNs = this.board.nowNs + busyNs;
    this.activity = Activity.NONE;
    this.inCacheRun = false;
  }

  /** Stops everything now: a running program or erase is torn, and a page that still waits is lost. */
  abort(): void {
    this.tear();
    this.pageWaits = false;
    this.statusRegister.reset();
    this.occupy(0);
  }

  /** The supply has sagged: a running program or erase stops where it is, and fails. */
  stopWriting(): void {
    if (!this.tear()) return;
    const { nowNs } = this.board;
    this.statusRegister.fail();
    this.arrayReadyNs = nowNs;
    if (this.pageWaits) this.transferNs = Math.min(this.transferNs, nowNs + this.timing.tCbsyNs);
    if (this.pageWaits && this.waitingPageIsCached) this.readyNs = this.transferNs;
    else if (!this.pageWaits) this.readyNs = nowNs;
  }

  /** Returns whether there was a program or an erase to tear. */
  private tear(): boolean {
    const { nowNs } = this.board;
    if (this.activity < Activity.PROGRAM || nowNs >= this.arrayReadyNs) return false;
    this.controller.interrupt(nowNs - this.arrayStartNs, this.arrayReadyNs - this.arrayStartNs);
    return true;
  }

  private beginProgram(): void {
    this.swap();
    const outcome = this.controller.program(this.data);
    this.arrayStartNs = this.transferNs;
    this.arrayReadyNs = this.transferNs + outcome.busyNs;
    if (!this.waitingPageIsCached) this.readyNs = this.arrayReadyNs;
    this.statusRegister.beginProgram(outcome.failed, this.inCacheRun);
    this.inCacheRun = this.waitingPageIsCached;
    this.activity = Activity.PROGRAM;
    this.pageWaits = false;
  }

  private swap(): void {
    const { cache } = this;
    this.cache = this.data;
    this.data = cache;
  }
}
