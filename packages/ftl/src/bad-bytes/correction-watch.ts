const SLOTS = 64;
const STRIKES = 3;

/**
 * Spots corrections that come back to one column of a block. A single flipped bit that is read again and again is
 * no sign of a defect, so it counts only once for each page and erase; several bits in one byte count every time.
 */
export class CorrectionWatch {
  private readonly places = new Float64Array(SLOTS).fill(-1);
  private readonly occasions = new Float64Array(SLOTS);
  private readonly strikes = new Uint8Array(SLOTS);

  /** `occasion` stands for the page and the block's erase count. Returns true when the column looks stuck. */
  note(block: number, column: number, occasion: number, bits: number): boolean {
    const place = block * 65_536 + column;
    const slot = Math.imul(block * 31 + column, 0x9e3779b1) >>> 26;
    if (this.places[slot] !== place) {
      this.places[slot] = place;
      this.strikes[slot] = 0;
    } else if (bits === 1 && this.occasions[slot] === occasion) {
      return false;
    }
    this.occasions[slot] = occasion;
    if (++this.strikes[slot] < STRIKES) return false;
    this.places[slot] = -1;
    return true;
  }
}
