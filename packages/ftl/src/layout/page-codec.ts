import type { PageBuffer } from "./page-buffer.js";

/** Turns a main area and a header into a raw page and back. Bad bytes are steered beneath it. */
export interface PageCodec {
  /** The leading bytes of a host page that need not cross the bus. */
  readonly hostBlankBytes: number;

  /** About the last `decode`: the bits corrected in all, and in the worst codeword. */
  readonly flipCount: number;
  readonly worstFlips: number;
  /** The column of one of those bits. */
  flipColumn(index: number): number;

  /** Whether a raw page, not yet steered back, holds nothing. */
  looksErased(buffer: PageBuffer): boolean;
  /** Fills the spare area from the buffer's header fields and its `lost` mask. */
  encode(buffer: PageBuffer): void;
  /** Corrects the page in place, and sets the header fields, `lost` and `uncorrectable`. */
  decode(buffer: PageBuffer): void;
  /** Takes over from `other`, another decoded read of the same page, whatever `buffer` lacks. */
  merge(buffer: PageBuffer, other: PageBuffer): void;
  /** The last resort for a damaged page: supposes that a whole byte is wrong, first at the `suspects` columns. */
  rescue(buffer: PageBuffer, suspects: readonly number[]): void;
}
