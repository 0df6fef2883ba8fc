// Polynomial remainders over GF(2), eight message bytes a step. An instance serves one divisor, so that its tables
// sit at constant addresses. A remainder is a row of vectors with its highest term in the top bit of the first byte.
// src/simd-divider.ts fills the tables and chooses every other address.

import { FOLDED_BYTES, fold } from "./fold";

const TABLE_BYTES = 256 * 16;
/** Each vector of the remainder has eight tables, one for each byte of a step. */
const GROUP_BYTES = 8 * TABLE_BYTES;

/** What the eight bytes of `top` leave in one vector of the remainder when they are divided out. */
function lookUp(group: usize, top: u64): v128 {
  const low = <u32>top;
  const high = <u32>(top >> 32);
  const a = v128.xor(v128.load(group + ((low << 4) & 0xff0)), v128.load(group + ((low >> 4) & 0xff0), 0x1000));
  const b = v128.xor(
    v128.load(group + ((low >> 12) & 0xff0), 0x2000),
    v128.load(group + ((low >> 20) & 0xff0), 0x3000),
  );
  const c = v128.xor(
    v128.load(group + ((high << 4) & 0xff0), 0x4000),
    v128.load(group + ((high >> 4) & 0xff0), 0x5000),
  );
  const d = v128.xor(
    v128.load(group + ((high >> 12) & 0xff0), 0x6000),
    v128.load(group + ((high >> 20) & 0xff0), 0x7000),
  );
  return v128.xor(v128.xor(a, b), v128.xor(c, d));
}

function advance(vector: v128, next: v128): v128 {
  return i8x16.shuffle(vector, next, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23);
}

function step(remainder: v128, message: u64): v128 {
  return v128.xor(
    advance(remainder, i64x2.splat(0)),
    inline.always(lookUp(0, i64x2.extract_lane(remainder, 0) ^ message)),
  );
}

/** The first 1 to 8 bytes of a message, with zeros in front, which change no remainder. */
function head(at: usize, bytes: usize): u64 {
  return load<u64>(at) << (<u64>((8 - bytes) << 3));
}

/**
 * Divides `count` adjacent messages by a divisor of at most 128 bits. Remainder i, XOR the vector at `mask`, goes to
 * `out + i * stride`. A step must wait for the one before it, so four messages go abreast.
 */
export function divideNarrow(at: usize, bytes: usize, count: i32, mask: usize, out: usize, stride: usize): void {
  const first = ((bytes - 1) & 7) + 1;
  for (; count >= 4; count -= 4) {
    let a = lookUp(0, head(at, first));
    let b = lookUp(0, head(at + bytes, first));
    let c = lookUp(0, head(at + 2 * bytes, first));
    let d = lookUp(0, head(at + 3 * bytes, first));
    for (let next = at + first; next < at + bytes; next += 8) {
      a = inline.always(step(a, load<u64>(next)));
      b = inline.always(step(b, load<u64>(next + bytes)));
      c = inline.always(step(c, load<u64>(next + 2 * bytes)));
      d = inline.always(step(d, load<u64>(next + 3 * bytes)));
    }
    v128.store(out, v128.xor(a, v128.load(mask)));
    v128.store(out + stride, v128.xor(b, v128.load(mask)));
    v128.store(out + 2 * stride, v128.xor(c, v128.load(mask)));
    v128.store(out + 3 * stride, v128.xor(d, v128.load(mask)));
    at += 4 * bytes;
    out += 4 * stride;
  }
  for (; count > 0; count--) {
    let a = lookUp(0, head(at, first));
    for (let next = at + first; next < at + bytes; next += 8) a = inline.always(step(a, load<u64>(next)));
    v128.store(out, v128.xor(a, v128.load(mask)));
    at += bytes;
    out += stride;
  }
}

/** The same for messages of 512 bytes and a divisor of the polynomial in fold.ts. Overwrites the messages. */
export function divideFolded(at: usize, count: i32, mask: usize, out: usize, stride: usize): void {
  fold(at, count);
  divideNarrow(at, FOLDED_BYTES, count, mask, out, stride);
}

/**
 * The same for a divisor of any size, with all messages abreast. Each remainder is worked on in a row of whole vectors
 * near `out`, and the rows are packed at the end.
 */
export function divideWide(at: usize, bytes: usize, count: i32, mask: usize, out: usize, stride: usize): void {
  const first = ((bytes - 1) & 7) + 1;
  const width = (stride + 15) & ~15;
  const rows = out + 16; // ahead of the packed remainders, whose last vector runs over
  const end = rows + count * width;
  for (let row = rows, from = at; row < end; row += width, from += bytes) {
    for (let i: usize = 0; i < width; i += 16) v128.store(row + i, lookUp((i >> 4) * GROUP_BYTES, head(from, first)));
  }
  for (let next = at + first; next < at + bytes; next += 8) {
    for (let row = rows, from = next; row < end; row += width, from += bytes) {
      const top = load<u64>(row) ^ load<u64>(from);
      let after = i64x2.splat(0);
      for (let i = <i32>width - 16; i >= 0; i -= 16) {
        const vector = v128.load(row + i);
        v128.store(row + i, v128.xor(advance(vector, after), inline.always(lookUp((i >> 4) * GROUP_BYTES, top))));
        after = vector;
      }
    }
  }
  for (let row = rows, to = out; row < end; row += width, to += stride) {
    for (let i: usize = 0; i < width; i += 16) v128.store(to + i, v128.xor(v128.load(row + i), v128.load(mask + i)));
  }
}

/** Whether two runs of bytes are the same. Reads up to 15 bytes past each. */
export function same(a: usize, b: usize, bytes: i32): bool {
  for (let i = 0; i < bytes; i += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(a + i), v128.load(b + i)));
    if (differing !== 0) return i + ctz(differing) >= bytes;
  }
  return true;
}
