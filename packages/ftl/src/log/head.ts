import { EraseJob } from "../flash.js";
import type { Summary } from "../layout/block-records.js";
import { NO_BLOCK } from "../space/free-pool.js";

/** A head steps through these in turn, and other dies are served between the steps. */
export const Phase = { IDLE: 0, ERASING: 1, FILLING: 2, FULL: 3 } as const;
export type Phase = (typeof Phase)[keyof typeof Phase];

/** Where one stream writes on one die. */
export class Head {
  phase: Phase = Phase.IDLE;
  block: number = NO_BLOCK;
  nextPage = 0;
  /** While it erases, the turns that the other dies still get before it is waited for. */
  turnsToSit = 0;
  readonly erase = new EraseJob();

  constructor(
    readonly stream: number,
    readonly die: number,
    /** Filled in as the block is. */
    readonly summary: Summary,
  ) {}

  leave(): void {
    this.phase = Phase.IDLE;
    this.block = NO_BLOCK;
  }
}
