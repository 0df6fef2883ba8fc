import { Status } from "@nandlab/bus";
import type { Random } from "../random.js";

const RESULT_BITS = Status.FAIL | Status.FAILC;

/**
 * The two result bits are a shift register: as the array takes a page, the result before it moves from bit 0 to
 * bit 1. Nothing else but a reset clears bit 1, so it is stale while the next page waits, and on a run's first page.
 */
export class StatusRegister {
  /** Bits 1 and 0 as they will be once the array is idle. */
  private results = 0;
  /** Bit 0 until then. */
  private failWhileBusy = 0;
  /** The result bits that the latest operation gives a meaning to. */
  private defined: number = RESULT_BITS;

  /** With `junk`, bits that are undefined read at random instead of keeping their old values. */
  constructor(private readonly junk: Random | undefined) {}

  reset(): void {
    this.results = 0;
    this.failWhileBusy = 0;
    this.defined = RESULT_BITS;
  }

  beginProgram(failed: boolean, followsCachedPage: boolean): void {
    this.failWhileBusy = this.results & Status.FAIL;
    this.results = (this.failWhileBusy << 1) | (failed ? Status.FAIL : 0);
    this.defined = followsCachedPage ? RESULT_BITS : Status.FAIL;
  }

  beginErase(failed: boolean): void {
    this.failWhileBusy = this.results & Status.FAIL;
    this.results = (this.results & Status.FAILC) | (failed ? Status.FAIL : 0);
    this.defined = Status.FAIL;
  }

  /** The operation that has begun will fail after all. */
  fail(): void {
    this.results |= Status.FAIL;
  }

  beginRead(): void {
    this.failWhileBusy = this.results & Status.FAIL;
    this.defined = 0;
  }

  /** Bits 1 and 0, given bits 6 and 5. */
  resultBits(ready: boolean, arrayReady: boolean): number {
    const held = arrayReady ? this.results : (this.results & Status.FAILC) | this.failWhileBusy;
    if (this.junk === undefined) return held;
    const valid = this.defined & ((ready ? Status.FAILC : 0) | (arrayReady ? Status.FAIL : 0));
    return (held & valid) | (this.junk.nextInt32() & RESULT_BITS & ~valid);
  }
}
