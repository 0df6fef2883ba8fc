/** Scrambles 32 bits, so that neighbouring inputs give unrelated outputs. */
function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return bits ^ (bits >>> 15);
}

/** An odd step, so that the counter visits every 32-bit value. */
const STEP = 0x9e3779b9 | 0;

/** A seed of its own for part `index` of whatever `seed` seeds. */
export function deriveSeed(seed: number, index: number): number {
  return scramble((scramble(seed | 0) + Math.imul(index + 1, STEP)) | 0);
}

/** A number in [0, 1) that belongs to `index` for good, such as the speed of a cell or the life of a block. */
export function fixedDraw(seed: number, index: number): number {
  return (deriveSeed(seed, index) >>> 0) / 2 ** 32;
}

/** A seeded stream. Its whole state is one 32-bit integer, which images keep. */
export class Random {
  constructor(public state: number) {}

  nextInt32(): number {
    this.state = (this.state + STEP) | 0;
    return scramble(this.state);
  }

  /** Uniform in [0, 1). */
  next(): number {
    return (this.nextInt32() >>> 0) / 2 ** 32;
  }

  /** Uniform among 0 to `count` - 1. */
  below(count: number): number {
    return Math.floor(this.next() * count);
  }
}
