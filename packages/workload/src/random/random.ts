/** Spreads every bit of a 32-bit word over all the others. */
export function mix32(word: number): number {
  let x = Math.imul(word ^ (word >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

/** Seeded random numbers, by the sfc32 generator. One seed gives an independent sequence for each `stream`. */
export class Random {
  private a: number;
  private b: number;
  private c: number;
  private counter = 1;

  constructor(seed: number, stream = 0) {
    this.a = mix32(seed | 0);
    this.b = mix32(Math.floor(seed / 2 ** 32) ^ 0x776f726b);
    this.c = mix32(stream ^ 0x6c6f6164);
    for (let i = 0; i < 16; i++) this.int32();
  }

  int32(): number {
    const result = (this.a + this.b + this.counter) | 0;
    this.counter = (this.counter + 1) | 0;
    this.a = this.b ^ (this.b >>> 9);
    this.b = (this.c + (this.c << 3)) | 0;
    this.c = (((this.c << 21) | (this.c >>> 11)) + result) | 0;
    return result;
  }

  /** Uniform in [0, 1), with 53 random bits. */
  fraction(): number {
    return ((this.int32() >>> 5) * 2 ** 26 + (this.int32() >>> 6)) * 2 ** -53;
  }

  /** A whole number from 0 to `count - 1`. */
  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }
}
