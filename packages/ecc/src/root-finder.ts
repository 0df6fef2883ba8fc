import type { Field } from "./field.js";
import { SmallRoots } from "./small-roots.js";

const MAX_CLOSED_FORM = 4;

/**
 * Roots of a polynomial over GF(2^m) by Berlekamp's trace algorithm. The trace of βx is 0 at some roots and 1 at the
 * others, so a greatest common divisor with it splits the polynomial. The work does not grow with the codeword.
 */
export class RootFinder {
  private readonly small: SmallRoots;
  /** Logarithms of the terms of x^(2^i) modulo the whole polynomial. */
  private readonly squares: Int32Array[];
  /** The two factors found at each depth. */
  private readonly factors: Int32Array[];
  private readonly work: Int32Array;
  private readonly other: Int32Array;
  private readonly divisorLogs: Int32Array;
  private wholeDegree = 0;

  constructor(
    private readonly field: Field,
    maxDegree: number,
  ) {
    const polynomial = (): Int32Array => new Int32Array(2 * maxDegree + 1);
    this.small = new SmallRoots(field);
    this.squares = Array.from({ length: field.m }, polynomial);
    this.factors = Array.from({ length: 2 * field.m }, polynomial);
    this.work = polynomial();
    this.other = polynomial();
    this.divisorLogs = polynomial();
  }

  /** `terms[i]` goes with x^i; the leading term is 1 and the constant is not 0. True if `degree` roots differ. */
  find(terms: Int32Array, degree: number, roots: Int32Array): boolean {
    if (degree > MAX_CLOSED_FORM && !this.hasAllRoots(terms, degree)) return false;
    return this.split(terms, degree, 0, roots, 0);
  }

  /** x^(2^m) + x has each element of the field as a root once, so the polynomial must divide it. Fills `squares`. */
  private hasAllRoots(terms: Int32Array, degree: number): boolean {
    const { work } = this;
    const { m, exp, log } = this.field;
    this.wholeDegree = degree;
    for (let i = 0; i < degree; i++) work[i] = i === 1 ? 1 : 0;
    for (let round = 0; round < m; round++) {
      const logs = this.squares[round];
      for (let i = 0; i < degree; i++) logs[i] = log[work[i]];
      for (let i = 0; i < degree; i++) {
        work[2 * i] = exp[2 * logs[i]];
        work[2 * i + 1] = 0;
      }
      this.divide(work, 2 * degree - 2, terms, degree);
    }
    for (let i = 0; i < degree; i++) if (work[i] !== (i === 1 ? 1 : 0)) return false;
    return true;
  }

  /** Tries β = α^depth and up. Two different roots differ in the trace for some β below α^m. */
  private split(terms: Int32Array, degree: number, depth: number, roots: Int32Array, at: number): boolean {
    if (degree <= MAX_CLOSED_FORM) return this.small.find(terms, degree, roots, at);
    const factor = this.factors[2 * depth];
    const factorDegree = this.commonWithTrace(terms, degree, depth, factor);
    if (factorDegree === 0 || factorDegree === degree) return this.split(terms, degree, depth + 1, roots, at);
    const cofactor = this.factors[2 * depth + 1];
    for (let i = 0; i <= degree; i++) cofactor[i] = terms[i];
    this.divide(cofactor, degree, factor, factorDegree);
    for (let i = factorDegree; i <= degree; i++) cofactor[i - factorDegree] = cofactor[i];
    return (
      this.split(factor, factorDegree, depth + 1, roots, at) &&
      this.split(cofactor, degree - factorDegree, depth + 1, roots, at + factorDegree)
    );
  }

  /** Euclid's algorithm on the polynomial and the trace of α^logBeta * x. Returns the degree of the monic result. */
  private commonWithTrace(terms: Int32Array, degree: number, logBeta: number, result: Int32Array): number {
    const { field, wholeDegree } = this;
    const { m, exp, order } = field;
    let dividend = this.work;
    let divisor = this.other;
    for (let i = 0; i < wholeDegree; i++) dividend[i] = 0;
    for (let round = 0, scale = logBeta; round < m; round++, scale = (2 * scale) % order) {
      const logs = this.squares[round];
      for (let i = 0; i < wholeDegree; i++) dividend[i] ^= exp[logs[i] + scale];
    }
    for (let i = 0; i <= degree; i++) divisor[i] = terms[i];
    let dividendDegree = wholeDegree - 1;
    let divisorDegree = degree;
    for (;;) {
      this.divide(dividend, dividendDegree, divisor, divisorDegree);
      let restDegree = divisorDegree - 1;
      while (restDegree >= 0 && dividend[restDegree] === 0) restDegree--;
      if (restDegree < 0) break;
      const rest = dividend;
      for (let i = 0; i <= restDegree; i++) rest[i] = field.over(rest[i], rest[restDegree]);
      dividend = divisor;
      dividendDegree = divisorDegree;
      divisor = rest;
      divisorDegree = restDegree;
    }
    for (let i = 0; i <= divisorDegree; i++) result[i] = divisor[i];
    return divisorDegree;
  }

  /** Long division by a monic divisor, in place: the remainder ends below `divisorDegree`, the quotient from there up. */
  private divide(terms: Int32Array, degree: number, divisor: Int32Array, divisorDegree: number): void {
    const { exp, log } = this.field;
    const { divisorLogs } = this;
    for (let i = 0; i < divisorDegree; i++) divisorLogs[i] = log[divisor[i]];
    for (let shift = degree - divisorDegree; shift >= 0; shift--) {
      const scale = log[terms[shift + divisorDegree]];
      for (let i = 0; i < divisorDegree; i++) terms[shift + i] ^= exp[scale + divisorLogs[i]];
    }
  }
}
