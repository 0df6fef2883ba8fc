/** The comparison steps that a search of `bitsPerCell` bits takes. */
export function searchSteps(bitsPerCell: number, bitsPerStep: number): number {
  return Math.ceil(bitsPerCell / bitsPerStep);
}

/**
 * Finds a cell's level, from the top bit down. A step of k bits has 2^k - 1 comparators that work side by side.
 * `references[start + level]` is the reference below `level`.
 */
export function searchLevel(
  voltage: number,
  references: Float64Array,
  start: number,
  bitsPerCell: number,
  bitsPerStep: number,
): number {
  let level = 0;
  for (let bitsLeft = bitsPerCell; bitsLeft > 0; bitsLeft -= bitsPerStep) {
    const stride = 1 << Math.max(0, bitsLeft - bitsPerStep);
    const end = level + (1 << bitsLeft);
    let above = 0;
    for (let probe = level + stride; probe < end; probe += stride) above += +(voltage >= references[start + probe]);
    level += above * stride;
  }
  return level;
}
