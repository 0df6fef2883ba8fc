import { EccError, requireLength } from "./errors.js";

/** SmartMedia puts the parities of the low address bits first. Linux by default swaps the first two bytes. */
export type HammingOrder = "linux" | "smartmedia";

const DATA_BYTES = 256;
const CODE_BYTES = 3;
/** The code as a word has 12 pairs of bits. This marks the lower bit of each, except the unused ninth pair. */
const PAIRS = 0x545555;

function parityOf(byte: number): number {
  return (0x6996 >> ((byte ^ (byte >> 4)) & 15)) & 1;
}

/**
 * Each of the 11 bits of a data bit's address has a pair of parities: of the data where that address bit is 0, and
 * where it is 1. The second ones together are the XOR of the addresses of all set bits. All are stored inverted.
 */
function codeWord(data: Uint8Array): number {
  requireLength("data", data, DATA_BYTES);
  let columns = 0;
  let address = 0;
  for (let i = 0; i < DATA_BYTES; i++) {
    columns ^= data[i];
    address ^= i * parityOf(data[i]);
  }
  for (let bit = 0; bit < 8; bit++) address ^= (bit << 9) * ((columns >> bit) & 1);
  let ones = 0;
  for (let pair = 0; pair < 12; pair++) ones |= ((address >> pair) & 1) << (2 * pair);
  return ((ones << 1) | (ones ^ (PAIRS * parityOf(columns)))) ^ 0xffffff;
}

/** Where the low byte of the word is stored: 0 or 1. */
function lowByteAt(order: HammingOrder): number {
  if (order === "linux") return 1;
  if (order === "smartmedia") return 0;
  throw new EccError("bad-parameter", `order must be "linux" or "smartmedia", not ${JSON.stringify(order)}`);
}

function store(word: number, code: Uint8Array, order: HammingOrder): Uint8Array {
  code[lowByteAt(order)] = word;
  code[1 - lowByteAt(order)] = word >> 8;
  code[2] = word >> 16;
  return code;
}

/** The three code bytes for 256 data bytes. Those of an erased page are FFh. */
export function hammingEncode(data: Uint8Array, order: HammingOrder = "linux"): Uint8Array {
  return store(codeWord(data), new Uint8Array(CODE_BYTES), order);
}

/**
 * Corrects one wrong bit in place, and returns the bits changed as `Bch.correct` does. Returns null, and changes
 * nothing, for two wrong bits. Three or more may be taken for one.
 */
export function hammingCorrect(data: Uint8Array, code: Uint8Array, order: HammingOrder = "linux"): number[] | null {
  requireLength("code", code, CODE_BYTES);
  const low = lowByteAt(order);
  const expected = codeWord(data);
  const difference = expected ^ (code[low] | (code[1 - low] << 8) | (code[2] << 16));
  if (difference === 0) return [];
  if ((difference & (difference - 1)) === 0) {
    store(expected, code, order);
    const bit = 31 - Math.clz32(difference);
    return [8 * DATA_BYTES + (bit < 16 ? bit ^ (8 * low) : bit)];
  }
  // A wrong data bit changes exactly one parity of every pair.
  if (((difference ^ (difference >> 1)) & PAIRS) !== PAIRS) return null;
  let address = 0;
  for (let pair = 0; pair < 12; pair++) address |= ((difference >> (2 * pair + 1)) & 1) << pair;
  data[address & 255] ^= 1 << (address >> 9);
  return [8 * (address & 255) + (address >> 9)];
}
