import { Cache } from "./cache.js";

export const MIN_M = 5;
export const MAX_M = 15;

/** For m = 5 to 15: the primitive polynomials that Linux takes by default. */
const PRIMITIVE_POLYNOMIALS = [0x25, 0x43, 0x83, 0x11d, 0x211, 0x409, 0x805, 0x1053, 0x201b, 0x402b, 0x8003];

const fields = new Cache<Field>();

/** GF(2^m). An element is a polynomial in α, the root of the primitive polynomial, held as m bits. */
export class Field {
  /** The number of elements other than zero, and so the longest codeword in bits. */
  readonly order: number;
  /** α^i for i below 2 * order, then zeros: the sum of two logarithms needs no reduction and no test for zero. */
  readonly exp: Uint16Array;
  /** The logarithm of zero is 2 * order. */
  readonly log: Uint16Array;
  /** At index c, a y with y² + y = c, or 0 if there is none. The other solution is y + 1. */
  readonly quadraticRoot: Uint16Array;

  static of(m: number): Field {
    return fields.get(m, () => new Field(m));
  }

  private constructor(readonly m: number) {
    const order = (1 << m) - 1;
    this.order = order;
    this.exp = new Uint16Array(4 * order + 1);
    this.log = new Uint16Array(order + 1);
    this.log[0] = 2 * order;
    for (let i = 0, element = 1; i < order; i++) {
      this.exp[i] = element;
      this.exp[i + order] = element;
      this.log[element] = i;
      element <<= 1;
      if (element > order) element ^= PRIMITIVE_POLYNOMIALS[m - MIN_M];
    }
    this.quadraticRoot = new Uint16Array(order + 1);
    for (let y = 1; y <= order; y += 2) this.quadraticRoot[this.times(y, y) ^ y] = y;
  }

  times(a: number, b: number): number {
    return this.exp[this.log[a] + this.log[b]];
  }

  /** `b` must not be zero. */
  over(a: number, b: number): number {
    return this.exp[this.log[a] + this.order - this.log[b]];
  }

  squareRoot(a: number): number {
    if (a === 0) return 0;
    const log = this.log[a];
    return this.exp[(log & 1 ? log + this.order : log) >> 1];
  }
}
