import { countBits } from "./bytes.js";
import type { PageLayout } from "./page-layout.js";

/**
 * Whether a raw page is erased. It may have as many flipped bits in each codeword as the ECC
 * corrects, and besides them `stuckBytes` bytes with several bits wrong. A written page always has more zeros than
 * that in its header and check bytes alone, even when its data is all FFh.
 */
export function looksErased(raw: Uint8Array, layout: PageLayout, stuckBytes: number): boolean {
  let stuckLeft = stuckBytes;
  let codeword = -1;
  let flips = 0;
  // From the end, since the spare area of a written page gives it away at once.
  for (let column = raw.length - 1; column >= 0; column--) {
    if (raw[column] === 0xff) continue;
    const zeros = 8 - countBits(raw[column]);
    if (zeros > 1 && stuckLeft-- > 0) continue;
    const here = Math.floor(column / layout.codewordBytes);
    flips = here === codeword ? flips + zeros : zeros;
    codeword = here;
    if (flips > layout.strength) return false;
  }
  return true;
}

/** Whether the spare area is nearly all 00h, as a bad-block mark or a test pattern leaves it and no real page does. */
export function looksZeroed(raw: Uint8Array, from: number): boolean {
  let others = 0;
  for (let column = from; column < raw.length; column++) others += raw[column] === 0 ? 0 : 1;
  return others * 4 <= raw.length - from;
}

/** Among the bits of a raw page's header and check bytes. */
export function shareOfZeros(raw: Uint8Array, pageBytes: number, layout: PageLayout): number {
  const checks = raw.subarray(pageBytes + 1, layout.usedBytes);
  return 1 - checks.reduce((sum, byte) => sum + countBits(byte), 0) / (8 * checks.length);
}
