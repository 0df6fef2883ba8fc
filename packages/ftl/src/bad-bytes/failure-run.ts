import { NO_BLOCK } from "../space/free-pool.js";
import type { Witness } from "./witness.js";

/** No cluster of bad blocks explains so many failures in a row, once the blocks are picked from all over the chip. */
const LONGEST_RUN = 32;
const SCATTER_FROM = 3;

/** The blocks that have failed one after another, with no page written in between. */
export class FailureRun {
  /** All failures of this mount. */
  total = 0;
  /** The block of the latest failure, if that stands alone. */
  loneBlock: number = NO_BLOCK;

  private count = 0;
  private lastTicket = -0;

  constructor(private readonly witness: Witness) {}

  get length(): number {
    return this.witness.goodProgram > this.lastTicket ? 0 : this.count;
  }

  get isEndless(): boolean {
    return this.length >= LONGEST_RUN;
  }

  /** 0, or in a long run a number that differs widely from one failure to the next. */
  get scatter(): number {
    return this.length < SCATTER_FROM ? 0 : (Math.imul(this.total, 0x9e3779b1) >>> 8) + 1;
  }

  noteFailure(block: number): void {
    this.count = this.length + 1;
    this.loneBlock = this.count === 1 ? block : NO_BLOCK;
    this.lastTicket = this.witness.now;
    this.total++;
  }

  /** A block's second failure lengthens no run, but shows that its first did not pass. */
  noteRepeat(): void {
    this.loneBlock = NO_BLOCK;
    this.total++;
  }

  /** The latest failure had a cause in its block. */
  noteExplained(): void {
    this.count = 0;
  }
}
