/** Xorshift, so that a property needs only a seed from fast-check, not thousands of bytes. */
export function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32) * limit);
  };
  const bytes = (length) => Uint8Array.from({ length }, () => below(256));
  const distinct = (count, limit) => {
    const chosen = new Set<number>();
    while (chosen.size < count) chosen.add(below(limit));
    return [...chosen];
  };
  return { below, bytes, distinct };
}

export function flip(bytes, bits) {
  for (const bit of bits) bytes[bit >> 3] ^= 1 << (bit & 7);
  return bytes;
}

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const sorted = (numbers) => [...numbers].sort((a, b) => a - b);
