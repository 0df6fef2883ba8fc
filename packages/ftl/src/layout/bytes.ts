/** Writes `value` as `width` bytes, low byte first. Exact up to 2^53. */
export function putUint(bytes: Uint8Array, offset: number, width: number, value: number): void {
  let word = value >>> 0;
  for (let index = 0; index < width; index++) {
    if (index === 4) word = Math.floor(value / 2 ** 32);
    bytes[offset + index] = word;
    word >>>= 8;
  }
}

export function getUint(bytes: Uint8Array, offset: number, width: number): number {
  let value = 0;
  for (let index = width - 1; index >= 0; index--) value = value * 256 + bytes[offset + index];
  return value;
}

/** Reads or writes fixed-width fields one after another. */
export class Cursor {
  constructor(
    private readonly bytes: Uint8Array,
    public offset: number,
  ) {}

  put(width: number, value: number): void {
    putUint(this.bytes, this.offset, width, value);
    this.offset += width;
  }

  get(width: number): number {
    this.offset += width;
    return getUint(this.bytes, this.offset - width, width);
  }
}

export function countBits(word: number): number {
  let count = 0;
  for (let rest = word; rest !== 0; rest &= rest - 1) count++;
  return count;
}
