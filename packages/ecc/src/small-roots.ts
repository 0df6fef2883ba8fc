import type { Field } from "./field.js";

/** Closed forms for the roots of polynomials of degree 1 to 4 over GF(2^m). */
export class SmallRoots {
  /** For elimination: at index i, a value whose top bit is i, with the argument that gives it in the upper half. */
  private readonly pivots = new Int32Array(16);
  private readonly solutions = new Int32Array(4);

  constructor(private readonly field: Field) {}

  /**
   * `terms[i]` goes with x^i; the leading term is 1 and the constant is not 0. Writes the roots from roots[at], and
   * returns whether there are `degree` different ones.
   */
  find(terms: Int32Array, degree: number, roots: Int32Array, at: number): boolean {
    if (degree === 2) return this.quadratic(terms[1], terms[0], roots, at);
    if (degree === 3) return this.cubic(terms[2], terms[1], terms[0], roots, at);
    if (degree === 4) return this.quartic(terms[3], terms[2], terms[1], terms[0], roots, at);
    roots[at] = terms[0];
    return true;
  }

  /** x² + ax + b: with x = ay it is y² + y = b/a². */
  private quadratic(a: number, b: number, roots: Int32Array, at: number): boolean {
    if (a === 0) return false;
    const { field } = this;
    const y = field.quadraticRoot[field.over(b, field.times(a, a))];
    roots[at] = field.times(a, y);
    roots[at + 1] = roots[at] ^ a;
    return y !== 0;
  }

  /** x³ + ax² + bx + c: times (x + a) it has no cubic term. The sum a of three different roots is none of them. */
  private cubic(a: number, b: number, c: number, roots: Int32Array, at: number): boolean {
    const { field, solutions } = this;
    if (!this.affine(field.times(a, a) ^ b, field.times(a, b) ^ c, field.times(a, c))) return false;
    for (let i = 0, to = at; i < 4; i++) if (solutions[i] !== a) roots[to++] = solutions[i];
    return true;
  }

  /** x⁴ + ax³ + bx² + cx + d: x = e + 1/y, with e² = c/a, leaves no cubic term in y. */
  private quartic(a: number, b: number, c: number, d: number, roots: Int32Array, at: number): boolean {
    const { field, solutions } = this;
    if (a === 0) {
      if (!this.affine(b, c, d)) return false;
      for (let i = 0; i < 4; i++) roots[at + i] = solutions[i];
      return true;
    }
    const eSquared = field.over(c, a);
    const e = field.squareRoot(eSquared);
    const valueAtE = field.times(eSquared, eSquared ^ b) ^ d;
    if (valueAtE === 0) return false; // e is a double root
    const square = field.over(field.times(a, e) ^ b, valueAtE);
    if (!this.affine(square, field.over(a, valueAtE), field.over(1, valueAtE))) return false;
    for (let i = 0; i < 4; i++) roots[at + i] = e ^ field.over(1, solutions[i]);
    return true;
  }

  /** Solves y⁴ + py² + qy = r, whose left side is linear in the bits of y. True if it has four solutions. */
  private affine(p: number, q: number, r: number): boolean {
    const { pivots, solutions } = this;
    const { m, exp, log } = this.field;
    for (let i = 0; i < m; i++) pivots[i] = 0;
    let nulls = 0;
    for (let i = 0; i < m; i++) {
      const row = this.eliminate((0x10000 << i) | (exp[4 * i] ^ exp[log[p] + 2 * i] ^ exp[log[q] + i]));
      if (row & 0xffff) pivots[31 - Math.clz32(row & 0xffff)] = row;
      else solutions[++nulls] = row >> 16;
    }
    if (nulls !== 2) return false;
    const row = this.eliminate(r);
    if (row & 0xffff) return false;
    solutions[0] = row >> 16;
    solutions[1] ^= solutions[0];
    solutions[3] = solutions[1] ^ solutions[2];
    solutions[2] ^= solutions[0];
    return true;
  }

  private eliminate(row: number): number {
    let rest = row;
    for (let bit = this.field.m - 1; bit >= 0; bit--) rest ^= this.pivots[bit] & -((rest >> bit) & 1);
    return rest;
  }
}
