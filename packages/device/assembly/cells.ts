// The cell loops, eight cells at a time. src/cells/plain-kernels.ts is the readable twin and states each contract.
// Every pointer is a byte address, and every count a multiple of eight.

const INHIBIT: i16 = -32768;
/** Keeps a byte offset inside the table of 65,536 normal deviates at address 0. */
const TABLE_MASK: usize = 0x1ffff;

function deviates(at: usize): v128 {
  return v128.load(at & TABLE_MASK);
}

function largest(lanes: v128): i32 {
  lanes = i16x8.max_s(lanes, i16x8.shuffle(lanes, lanes, 4, 5, 6, 7, 0, 1, 2, 3));
  lanes = i16x8.max_s(lanes, i16x8.shuffle(lanes, lanes, 2, 3, 0, 1, 2, 3, 0, 1));
  lanes = i16x8.max_s(lanes, i16x8.shuffle(lanes, lanes, 1, 0, 1, 0, 1, 0, 1, 0));
  return i16x8.extract_lane_s(lanes, 0);
}

export function scatter(cells: usize, count: i32, mode: i32, mean: i32, gain: i32, seed: u32, neutral: i32): void {
  const first = (<usize>(seed & 0xffff)) << 1;
  const second = (<usize>(seed >>> 16)) << 1;
  const means = i16x8.splat(<i16>mean);
  const gains = i16x8.splat(<i16>gain);
  const neutrals = i16x8.splat(<i16>neutral);
  const end = (<usize>count) << 1;
  for (let at: usize = 0; at < end; at += 16) {
    const normal = i16x8.add_sat_s(deviates(first + at), deviates(second - at));
    let value = i16x8.add_sat_s(means, i16x8.q15mulr_sat_s(normal, gains));
    const old = v128.load(cells + at);
    if (mode === 1) value = i16x8.add_sat_s(old, value);
    else if (mode === 2) value = i16x8.max_s(old, value);
    else if (mode === 3) value = i16x8.min_s(old, value);
    else if (mode === 4) {
      const share = i16x8.max_s(value, i16x8.splat(0));
      value = i16x8.sub_sat_s(old, i16x8.q15mulr_sat_s(i16x8.sub_sat_s(old, neutrals), share));
    }
    v128.store(cells + at, value);
  }
}

export function load(targets: usize, bytes: usize, count: i32, target: i32): void {
  const bits = i16x8(1, 2, 4, 8, 16, 32, 64, 128);
  const program = i16x8.splat(<i16>target);
  const inhibit = i16x8.splat(INHIBIT);
  for (let byte = 0; byte < count >> 3; byte++) {
    const zeros = i16x8.eq(v128.and(v128.load8_splat(bytes + byte), bits), i16x8.splat(0));
    v128.store(targets + (byte << 4), v128.bitselect(program, inhibit, zeros));
  }
}

export function pulse(cells: usize, offsets: usize, targets: usize, count: i32, drive: i32, gain: i32, seed: u32): i32 {
  const first = (<usize>(seed & 0xffff)) << 1;
  const drives = i16x8.splat(<i16>drive);
  const gains = i16x8.splat(<i16>gain);
  const inhibit = i16x8.splat(INHIBIT);
  const end = (<usize>count) << 1;
  let left = i16x8.splat(0);
  for (let at: usize = 0; at < end; at += 16) {
    const target = v128.load(targets + at);
    const noise = i16x8.q15mulr_sat_s(deviates(first + at), gains);
    const reach = i16x8.add_sat_s(i16x8.sub_sat_s(drives, v128.load(offsets + at)), noise);
    const cell = i16x8.max_s(v128.load(cells + at), v128.bitselect(inhibit, reach, i16x8.eq(target, inhibit)));
    const short = i16x8.lt_s(cell, target);
    v128.store(cells + at, cell);
    v128.store(targets + at, v128.bitselect(target, inhibit, short));
    left = v128.or(left, short);
  }
  return v128.any_true(left) ? 1 : 0;
}

export function highest(cells: usize, count: i32): i32 {
  let top = i16x8.splat(INHIBIT);
  for (let at: usize = 0; at < (<usize>count) << 1; at += 16) top = i16x8.max_s(top, v128.load(cells + at));
  return largest(top);
}

export function lead(cells: usize, targets: usize, count: i32, ceiling: i32): i32 {
  const inhibit = i16x8.splat(INHIBIT);
  const ceilings = i16x8.splat(<i16>ceiling);
  let top = inhibit;
  for (let at: usize = 0; at < (<usize>count) << 1; at += 16) {
    const target = v128.load(targets + at);
    const ahead = i16x8.sub_sat_s(v128.load(cells + at), i16x8.min_s(target, ceilings));
    top = i16x8.max_s(top, v128.bitselect(inhibit, ahead, i16x8.eq(target, inhibit)));
  }
  return largest(top);
}

export function anyBelow(targets: usize, count: i32, ceiling: i32): i32 {
  const inhibit = i16x8.splat(INHIBIT);
  const ceilings = i16x8.splat(<i16>ceiling);
  for (let at: usize = 0; at < (<usize>count) << 1; at += 16) {
    const target = v128.load(targets + at);
    if (v128.any_true(v128.and(i16x8.ne(target, inhibit), i16x8.lt_s(target, ceilings)))) return 1;
  }
  return 0;
}

export function compare(bytes: usize, cells: usize, count: i32, reference: i32): void {
  const references = i16x8.splat(<i16>reference);
  for (let byte = 0; byte < count >> 3; byte++) {
    store<u8>(bytes + byte, i16x8.bitmask(i16x8.lt_s(v128.load(cells + (byte << 4)), references)));
  }
}
