import type { Random } from "./random.js";

/** A seeded shuffle of 0 to `count - 1` that needs no table. `count` is at most 2^32. */
export class Permutation {
  private readonly mask: number;
  private readonly shift: number;
  private readonly keys = new Int32Array(3);

  constructor(
    private readonly count: number,
    random: Random,
  ) {
    const bits = Math.max(2, 32 - Math.clz32(count - 1));
    this.mask = (2 ** bits - 1) | 0;
    this.shift = (bits + 1) >> 1;
    this.reshuffle(random);
  }

  reshuffle(random: Random): void {
    for (let i = 0; i < this.keys.length; i++) this.keys[i] = random.int32();
  }

  /** Each step can be undone within the next power of two, and results past `count` are stepped on until they fit. */
  at(index: number): number {
    const { mask, shift, keys } = this;
    let x = index | 0;
    do {
      x = Math.imul(x + keys[0], 0x9e3779b1) & mask;
      x = Math.imul((x ^ (x >>> shift)) + keys[1], 0x85ebca6b) & mask;
      x = Math.imul((x ^ (x >>> shift)) + keys[2], 0xc2b2ae35) & mask;
      x ^= x >>> shift;
    } while (x >>> 0 >= this.count);
    return x >>> 0;
  }
}
