// Shortens a 512-byte message to 112 bytes with the same remainder, using no table: only XORs of whole bytes.
//
// F(x) = x^112 + the sum of x^e for e = 0, 4, 10, 17, 19, 32, 33, 34, 45, 52, 58, 74, 77, 84, 87
// is a multiple of both the CRC-32 polynomial and the generator for m = 13, t = 4. Over GF(2) so is F(x)^8 = F(x^8),
// whose terms lie whole bytes apart. In a long division by that, byte i of the result is byte i of the message XOR
// the quotient's bytes i - 112 + e. The nearest is 25 bytes back, so 16 can be done at once.

export const SECTOR_BYTES = 512;
export const FOLDED_BYTES = 112;
const QUOTIENT_VECTORS = (SECTOR_BYTES - FOLDED_BYTES) / 16;

/** Whether vector n or n + 1 is part of the quotient. Known when compiling, so XORs of zeros cost nothing. */
function holdsQuotient(n: i32): bool {
  return <u32>(n + 1) <= <u32>QUOTIENT_VECTORS;
}

/** Vector n of the result, from the seven vectors of the quotient before it. Each XOR is one term of F. */
function next(at: usize, n: i32, a: v128, b: v128, c: v128, d: v128, e: v128, f: v128, g: v128): v128 {
  let sum = v128.load(at + 16 * n);
  if (holdsQuotient(n - 7)) {
    sum = v128.xor(sum, a);
    sum = v128.xor(sum, i8x16.shuffle(a, b, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19));
    sum = v128.xor(sum, i8x16.shuffle(a, b, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25));
  }
  if (holdsQuotient(n - 6)) {
    sum = v128.xor(sum, i8x16.shuffle(b, c, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16));
    sum = v128.xor(sum, i8x16.shuffle(b, c, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18));
  }
  if (holdsQuotient(n - 5)) {
    sum = v128.xor(sum, c);
    sum = v128.xor(sum, i8x16.shuffle(c, d, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16));
    sum = v128.xor(sum, i8x16.shuffle(c, d, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17));
    sum = v128.xor(sum, i8x16.shuffle(c, d, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28));
  }
  if (holdsQuotient(n - 4)) {
    sum = v128.xor(sum, i8x16.shuffle(d, e, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19));
    sum = v128.xor(sum, i8x16.shuffle(d, e, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25));
  }
  if (holdsQuotient(n - 3)) {
    sum = v128.xor(sum, i8x16.shuffle(e, f, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25));
    sum = v128.xor(sum, i8x16.shuffle(e, f, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28));
  }
  if (holdsQuotient(n - 2)) {
    sum = v128.xor(sum, i8x16.shuffle(f, g, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19));
    sum = v128.xor(sum, i8x16.shuffle(f, g, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22));
  }
  return sum;
}

/** Folds `count` adjacent messages in place, and packs the results from `at`. Unrolled to stay in registers. */
export function fold(at: usize, count: i32): void {
  const zero = i64x2.splat(0);
  for (let to = at; count > 0; count--) {
    const q0 = inline.always(next(at, 0, zero, zero, zero, zero, zero, zero, zero));
    const q1 = inline.always(next(at, 1, zero, zero, zero, zero, zero, zero, q0));
    const q2 = inline.always(next(at, 2, zero, zero, zero, zero, zero, q0, q1));
    const q3 = inline.always(next(at, 3, zero, zero, zero, zero, q0, q1, q2));
    const q4 = inline.always(next(at, 4, zero, zero, zero, q0, q1, q2, q3));
    const q5 = inline.always(next(at, 5, zero, zero, q0, q1, q2, q3, q4));
    const q6 = inline.always(next(at, 6, zero, q0, q1, q2, q3, q4, q5));
    const q7 = inline.always(next(at, 7, q0, q1, q2, q3, q4, q5, q6));
    const q8 = inline.always(next(at, 8, q1, q2, q3, q4, q5, q6, q7));
    const q9 = inline.always(next(at, 9, q2, q3, q4, q5, q6, q7, q8));
    const q10 = inline.always(next(at, 10, q3, q4, q5, q6, q7, q8, q9));
    const q11 = inline.always(next(at, 11, q4, q5, q6, q7, q8, q9, q10));
    const q12 = inline.always(next(at, 12, q5, q6, q7, q8, q9, q10, q11));
    const q13 = inline.always(next(at, 13, q6, q7, q8, q9, q10, q11, q12));
    const q14 = inline.always(next(at, 14, q7, q8, q9, q10, q11, q12, q13));
    const q15 = inline.always(next(at, 15, q8, q9, q10, q11, q12, q13, q14));
    const q16 = inline.always(next(at, 16, q9, q10, q11, q12, q13, q14, q15));
    const q17 = inline.always(next(at, 17, q10, q11, q12, q13, q14, q15, q16));
    const q18 = inline.always(next(at, 18, q11, q12, q13, q14, q15, q16, q17));
    const q19 = inline.always(next(at, 19, q12, q13, q14, q15, q16, q17, q18));
    const q20 = inline.always(next(at, 20, q13, q14, q15, q16, q17, q18, q19));
    const q21 = inline.always(next(at, 21, q14, q15, q16, q17, q18, q19, q20));
    const q22 = inline.always(next(at, 22, q15, q16, q17, q18, q19, q20, q21));
    const q23 = inline.always(next(at, 23, q16, q17, q18, q19, q20, q21, q22));
    const q24 = inline.always(next(at, 24, q17, q18, q19, q20, q21, q22, q23));
    v128.store(to, inline.always(next(at, 25, q18, q19, q20, q21, q22, q23, q24)), 0);
    v128.store(to, inline.always(next(at, 26, q19, q20, q21, q22, q23, q24, zero)), 16);
    v128.store(to, inline.always(next(at, 27, q20, q21, q22, q23, q24, zero, zero)), 32);
    v128.store(to, inline.always(next(at, 28, q21, q22, q23, q24, zero, zero, zero)), 48);
    v128.store(to, inline.always(next(at, 29, q22, q23, q24, zero, zero, zero, zero)), 64);
    v128.store(to, inline.always(next(at, 30, q23, q24, zero, zero, zero, zero, zero)), 80);
    v128.store(to, inline.always(next(at, 31, q24, zero, zero, zero, zero, zero, zero)), 96);
    at += SECTOR_BYTES;
    to += FOLDED_BYTES;
  }
}
