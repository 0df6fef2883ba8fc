/** Hex by tables and whole buffers: a string for each byte would cost more than all that a chip does with a page. */

const encoder = new TextEncoder();
const decoder = new TextDecoder();

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
/** By byte: its two digits, in the machine's own byte order. */
const DIGIT_PAIRS = new Uint16Array(encoder.encode(HEX_BYTES.join("")).buffer);
/** By character code: the digit's value, or -1. */
const DIGIT_VALUES = Int8Array.from({ length: 256 }, (_, code) =>
  "0123456789abcdef".indexOf(String.fromCharCode(code).toLowerCase()),
);

/** Holds the digits of any page. A longer burst gets a buffer of its own. */
const SCRATCH = new ArrayBuffer(1 << 17);

function roomFor(digits: number): ArrayBuffer {
  return digits <= SCRATCH.byteLength ? SCRATCH : new ArrayBuffer(digits);
}

export function encodeHex(bytes: Uint8Array): string {
  const count = bytes.length;
  if (count === 1) return HEX_BYTES[bytes[0]];
  const pairs = new Uint16Array(roomFor(2 * count), 0, count);
  let index = 0;
  // Four bytes a turn, since V8 looks the arrays up afresh in every turn of a loop.
  for (const end = count & ~3; index < end; index += 4) {
    pairs[index] = DIGIT_PAIRS[bytes[index]];
    pairs[index + 1] = DIGIT_PAIRS[bytes[index + 1]];
    pairs[index + 2] = DIGIT_PAIRS[bytes[index + 2]];
    pairs[index + 3] = DIGIT_PAIRS[bytes[index + 3]];
  }
  for (; index < count; index++) pairs[index] = DIGIT_PAIRS[bytes[index]];
  return decoder.decode(pairs);
}

/** Fills the start of `target`, which must have room. Returns whether `digits` was whole bytes of hex and nothing else. */
export function decodeHex(digits: string, target: Uint8Array): boolean {
  const { length } = digits;
  const codes = new Uint8Array(roomFor(length), 0, length);
  // A character outside ASCII takes several bytes, so that the rest does not fit.
  if (length % 2 !== 0 || encoder.encodeInto(digits, codes).read !== length) return false;
  let all = 0;
  for (let index = 0; index < length >> 1; index++) {
    const byte = (DIGIT_VALUES[codes[2 * index]] << 4) | DIGIT_VALUES[codes[2 * index + 1]];
    target[index] = byte;
    all |= byte;
  }
  return all >= 0;
}
