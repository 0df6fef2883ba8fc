import { remainderRows } from "./polynomial.js";

/**
 * Polynomial division in plain TypeScript, four bytes a step through tables of 32-bit words. It is the reference for
 * SimdDivider, and the quicker of the two for a few bytes in a large buffer.
 */
export class TableDivider {
  private readonly words: number;
  private readonly tables: Int32Array;
  /** One word longer than the remainder, and that word stays zero. */
  private readonly register: Int32Array;

  constructor(
    divisor: bigint,
    private readonly remainderBytes: number,
  ) {
    this.words = Math.ceil(remainderBytes / 4);
    const rows = new DataView(remainderRows(divisor, 4, 4 * this.words).buffer);
    this.tables = Int32Array.from({ length: rows.byteLength / 4 }, (_, i) => rows.getInt32(4 * i));
    this.register = new Int32Array(this.words + 1);
  }

  /** Writes message(x) * x^degree mod divisor(x), left-aligned, at out[outAt]. A message begins with its top bit. */
  divide(bytes: Uint8Array, start: number, length: number, out: Uint8Array, outAt: number): void {
    const { words, tables, register } = this;
    if (words === 2) {
      this.divideInTwoWords(bytes, start, length, out, outAt);
      return;
    }
    for (let i = 0; i < words; i++) register[i] = 0;
    let at = start;
    for (const end = start + length - 3; at < end; at += 4) {
      const top = register[0];
      const a = (0x300 + ((top >>> 24) ^ bytes[at])) * words;
      const b = (0x200 + (((top >>> 16) & 255) ^ bytes[at + 1])) * words;
      const c = (0x100 + (((top >>> 8) & 255) ^ bytes[at + 2])) * words;
      const d = ((top & 255) ^ bytes[at + 3]) * words;
      for (let i = 0; i < words; i++) {
        register[i] = register[i + 1] ^ tables[a + i] ^ tables[b + i] ^ tables[c + i] ^ tables[d + i];
      }
    }
    for (; at < start + length; at++) {
      const row = ((register[0] >>> 24) ^ bytes[at]) * words;
      for (let i = 0; i < words; i++) register[i] = ((register[i] << 8) | (register[i + 1] >>> 24)) ^ tables[row + i];
    }
    for (let i = 0; i < this.remainderBytes; i++) out[outAt + i] = register[i >> 2] >>> (24 - 8 * (i & 3));
  }

  /** The same with the register in local variables, for the codes of page headers and 4-bit sectors. */
  private divideInTwoWords(bytes: Uint8Array, start: number, length: number, out: Uint8Array, outAt: number): void {
    const { tables } = this;
    let high = 0;
    let low = 0;
    let at = start;
    for (const end = start + length - 3; at < end; at += 4) {
      const a = (0x300 + ((high >>> 24) ^ bytes[at])) << 1;
      const b = (0x200 + (((high >>> 16) & 255) ^ bytes[at + 1])) << 1;
      const c = (0x100 + (((high >>> 8) & 255) ^ bytes[at + 2])) << 1;
      const d = ((high & 255) ^ bytes[at + 3]) << 1;
      high = low ^ tables[a] ^ tables[b] ^ tables[c] ^ tables[d];
      low = tables[a + 1] ^ tables[b + 1] ^ tables[c + 1] ^ tables[d + 1];
    }
    for (; at < start + length; at++) {
      const row = ((high >>> 24) ^ bytes[at]) << 1;
      high = ((high << 8) | (low >>> 24)) ^ tables[row];
      low = (low << 8) ^ tables[row + 1];
    }
    for (let i = 0; i < this.remainderBytes; i++, high = (high << 8) | (low >>> 24), low <<= 8)
      out[outAt + i] = high >>> 24;
  }
}
