import type { ChipDescription } from "./chip-description.js";

/** The pauses that ONFI asks of a host between cycles. */
export interface ShortWaits {
  /** After a cycle that starts work, until R/B# and the status show it. */
  readonly tWbNs: number;
  /** After a command or an address, before data out. */
  readonly tWhrNs: number;
  /** After an address, before data in. */
  readonly tAdlNs: number;
  /** After a change of column, before data in or out. */
  readonly tCcsNs: number;
  /** After R/B# rises, before data out. */
  readonly tRrNs: number;
  /** After data out, before any cycle towards a chip. */
  readonly tRhwNs: number;
  /** After WP# moves, before a program or an erase. */
  readonly tWwNs: number;
}

export type WaitFacts = Pick<ChipDescription, "timingMode" | "tCcsNs">;

/** What is left out gets mode 0's value, which suits any chip. Modes 1 to 5 differ only in their cycles. */
export function shortWaitsOf({ timingMode = 0, tCcsNs = 500 }: WaitFacts = {}): ShortWaits {
  return timingMode === 0
    ? { tWbNs: 200, tWhrNs: 120, tAdlNs: 400, tCcsNs, tRrNs: 40, tRhwNs: 200, tWwNs: 100 }
    : { tWbNs: 100, tWhrNs: 80, tAdlNs: 400, tCcsNs, tRrNs: 20, tRhwNs: 100, tWwNs: 100 };
}
