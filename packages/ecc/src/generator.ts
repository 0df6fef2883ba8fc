import type { Field } from "./field.js";
import { multiply } from "./polynomial.js";
import { TableDivider } from "./table-divider.js";

/** The BCH generator: the least binary polynomial with the roots α^1 to α^2t. Its degree is at most m * t. */
export function generatorPolynomial(field: Field, strength: number): bigint {
  const isRoot = new Uint8Array(field.order);
  let generator = 1n;
  for (let first = 1; first < 2 * strength; first += 2) {
    // A binary polynomial that has one root has its squares too; together they give the minimal polynomial.
    let minimal = [1];
    for (let power = first; !isRoot[power]; power = (2 * power) % field.order) {
      isRoot[power] = 1;
      const factor = minimal;
      minimal = [...factor, 0].map((term, i) => field.times(term, field.exp[power]) ^ (i > 0 ? factor[i - 1] : 0));
    }
    generator = multiply(generator, BigInt(minimal.reduce((bits, term, i) => bits | (term << i), 0)));
  }
  return generator;
}

/** What to XOR into the parity so that a message of all FFh has a parity of all FFh, as on an erased page. */
export function erasedMask(generator: bigint, messageBytes: number, parityBytes: number): Uint8Array {
  const parity = new Uint8Array(parityBytes);
  new TableDivider(generator, parityBytes).divide(new Uint8Array(messageBytes).fill(0xff), 0, messageBytes, parity, 0);
  return parity.map((byte) => ~byte);
}
