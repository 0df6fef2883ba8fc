// Polynomials over GF(2) as bigints: bit i is the coefficient of x^i. For building tables, not for the path of a page.

export function degreeOf(polynomial: bigint): number {
  return polynomial.toString(2).length - 1;
}

export function multiply(a: bigint, b: bigint): bigint {
  let product = 0n;
  for (let rest = b, shifted = a; rest > 0n; rest >>= 1n, shifted <<= 1n) if (rest & 1n) product ^= shifted;
  return product;
}

export function modulo(polynomial: bigint, divisor: bigint): bigint {
  const degree = degreeOf(divisor);
  let rest = polynomial;
  while (rest > 0n && degreeOf(rest) >= degree) rest ^= divisor << BigInt(degreeOf(rest) - degree);
  return rest;
}

/** Writes a polynomial of `bits` terms as bytes: highest term first, zeros after the last. */
function leftAligned(polynomial: bigint, bits: number, byteCount: number): Uint8Array {
  const aligned = polynomial << BigInt(8 * byteCount - bits);
  return Uint8Array.from({ length: byteCount }, (_, i) => Number((aligned >> BigInt(8 * (byteCount - 1 - i))) & 255n));
}

/**
 * Tables for dividing `slices` bytes at a step. Row 256k + b, of `rowBytes` bytes, is the left-aligned remainder of
 * the message that is byte b and then k zero bytes.
 */
export function remainderRows(divisor: bigint, slices: number, rowBytes: number): Uint8Array {
  const degree = degreeOf(divisor);
  const leading = 1n << BigInt(degree);
  const rows = new Uint8Array(slices * 256 * rowBytes);
  let power = divisor ^ leading;
  for (let slice = 0; slice < slices; slice++) {
    for (let bit = 1; bit < 256; bit <<= 1) {
      const term = leftAligned(power, degree, rowBytes);
      for (let lower = 0; lower < bit; lower++) {
        const from = (256 * slice + lower) * rowBytes;
        for (let i = 0; i < rowBytes; i++) rows[from + bit * rowBytes + i] = rows[from + i] ^ term[i];
      }
      power <<= 1n;
      if (power & leading) power ^= divisor;
    }
  }
  return rows;
}
