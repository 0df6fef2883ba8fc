// A header is one little-endian number: two flags in its lowest bits, then the id, then the sequence number.
import { getUint, putUint } from "./bytes.js";
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import { HEADER_FLAG_BITS, type PageLayout } from "./page-layout.js";

const PREVIOUS_GOOD = 1;
const BY_RECOVERY = 2;

/** The header of a chip's pages, in two words: the first four bytes, and the rest. */
export class HeaderFields {
  private readonly bytes: number;
  private readonly idMask: number;
  private readonly sequenceShift: number;
  /** What one count of the second word is worth in the sequence number. */
  private readonly highWeight: number;

  constructor(
    { headerBytes, idBits }: PageLayout,
    private readonly offset: number,
    private readonly idCount: number,
  ) {
    this.bytes = headerBytes;
    this.idMask = 2 ** idBits - 1;
    this.sequenceShift = HEADER_FLAG_BITS + idBits;
    this.highWeight = 2 ** (32 - this.sequenceShift);
  }

  put(buffer: PageBuffer): void {
    const { offset } = this;
    const { data, sequence } = buffer;
    const high = Math.floor(sequence / this.highWeight);
    const flags = (buffer.previousGood ? PREVIOUS_GOOD : 0) | (buffer.byRecovery ? BY_RECOVERY : 0);
    const low = flags | (buffer.id << HEADER_FLAG_BITS) | ((sequence - high * this.highWeight) << this.sequenceShift);
    data[offset] = low;
    data[offset + 1] = low >> 8;
    data[offset + 2] = low >> 16;
    data[offset + 3] = low >> 24;
    putUint(data, offset + 4, this.bytes - 4, high);
  }

  get(buffer: PageBuffer): void {
    const { offset } = this;
    const { data } = buffer;
    const low = data[offset] | (data[offset + 1] << 8) | (data[offset + 2] << 16) | (data[offset + 3] << 24);
    const id = (low >>> HEADER_FLAG_BITS) & this.idMask;
    const lowSequence = this.sequenceShift < 32 ? low >>> this.sequenceShift : 0;
    buffer.id = id < this.idCount ? id : NO_ID;
    buffer.sequence = getUint(data, offset + 4, this.bytes - 4) * this.highWeight + lowSequence;
    buffer.previousGood = (low & PREVIOUS_GOOD) !== 0;
    buffer.byRecovery = (low & BY_RECOVERY) !== 0;
  }
}
