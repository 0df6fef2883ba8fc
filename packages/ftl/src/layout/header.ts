// A header is one little-endian number: two flags in its lowest bits, then the id, then the sequence number.
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import { HEADER_FLAG_BITS, type PageLayout } from "./page-layout.js";

const PREVIOUS_GOOD = 1;
const BY_RECOVERY = 2;

/** Reads and writes a chip's headers as three parts: four bytes, two more, and up to four after those. */
export class HeaderFields {
  private readonly topBytes: number;
  private readonly idMask: number;
  private readonly sequenceShift: number;
  /** What a count of the second part, and of the third, is worth in the sequence number. */
  private readonly middleWeight: number;
  private readonly topWeight: number;
  private readonly perMiddle: number;

  constructor(
    { headerBytes, idBits }: PageLayout,
    private readonly offset: number,
    private readonly idCount: number,
  ) {
    this.topBytes = headerBytes - 6;
    this.idMask = 2 ** idBits - 1;
    this.sequenceShift = HEADER_FLAG_BITS + idBits;
    this.middleWeight = 2 ** (32 - this.sequenceShift);
    this.topWeight = this.middleWeight * 65_536;
    this.perMiddle = 1 / this.middleWeight;
  }

  put(buffer: PageBuffer): void {
    const { offset, sequenceShift } = this;
    const { view, sequence } = buffer;
    const flags = (buffer.previousGood ? PREVIOUS_GOOD : 0) | (buffer.byRecovery ? BY_RECOVERY : 0);
    // A shift keeps the low 32 bits of any whole number, and takes its count modulo 32.
    view.setInt32(offset, flags | (buffer.id << HEADER_FLAG_BITS) | ((sequence << 1) << (sequenceShift - 1)), true);
    const middle = sequence * this.perMiddle;
    view.setUint16(offset + 4, middle, true);
    for (let index = 0, top = (middle / 65_536) | 0; index < this.topBytes; index++, top >>= 8) {
      view.setUint8(offset + 6 + index, top);
    }
  }

  get(buffer: PageBuffer): void {
    const { offset, sequenceShift } = this;
    const { view } = buffer;
    const low = view.getInt32(offset, true);
    let top = 0;
    for (let index = this.topBytes - 1; index >= 0; index--) top = top * 256 + view.getUint8(offset + 6 + index);
    const id = (low >>> HEADER_FLAG_BITS) & this.idMask;
    buffer.id = id < this.idCount ? id : NO_ID;
    buffer.sequence =
      top * this.topWeight +
      view.getUint16(offset + 4, true) * this.middleWeight +
      ((low >>> 1) >>> (sequenceShift - 1));
    buffer.previousGood = (low & PREVIOUS_GOOD) !== 0;
    buffer.byRecovery = (low & BY_RECOVERY) !== 0;
  }
}
