/** The bits that a level stands for: an inverted Gray code, so level 0 reads all ones and neighbours differ in one bit. */
export function bitsOfLevel(level: number, bitsPerCell: number): number {
  return ~(level ^ (level >> 1)) & ((1 << bitsPerCell) - 1);
}

/** The level that `bytes` ask of `cell`. A byte's low bits are in its first cell. */
export function levelOfCell(bytes: Uint8Array, cell: number, bitsPerCell: number): number {
  const bit = cell * bitsPerCell;
  let level = (~bytes[bit >> 3] >> (bit & 7)) & ((1 << bitsPerCell) - 1);
  level ^= level >> 1;
  level ^= level >> 2;
  return level ^ (level >> 4);
}

export function storeLevel(bytes: Uint8Array, cell: number, bitsPerCell: number, level: number): void {
  const bit = cell * bitsPerCell;
  const mask = ((1 << bitsPerCell) - 1) << (bit & 7);
  bytes[bit >> 3] = (bytes[bit >> 3] & ~mask) | (bitsOfLevel(level, bitsPerCell) << (bit & 7));
}
