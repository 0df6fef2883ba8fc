/**
 * The pins between a host and its NAND dies, on a simulated clock.
 *
 * Every method is synchronous. Each bus cycle moves the clock by the chip's cycle time, and a busy die works on
 * while the bus serves another. While the supply is off, every method that drives or samples a pin (`command`,
 * `address`, `write`, `read`, `waitReady`) throws a `BusError` with the code `power-lost`. The short waits between
 * cycles, such as tWB, are the host's to keep with `delay`.
 */
export interface NandBus {
  /** Chip enable: later cycles go to this die. Die 0 is selected at the start. An absent die is ready and reads FFh. */
  select(die: number): void;
  /** One command cycle (CLE high). */
  command(opcode: number): void;
  /** One address cycle (ALE high). Columns come before rows, and low bytes first. */
  address(cycle: number): void;
  /** `count` data-in cycles from `source`, beginning at index `start`. The bus does not keep `source`. */
  write(source: Uint8Array, start: number, count: number): void;
  /** `count` data-out cycles into `target`, beginning at index `start`. */
  read(target: Uint8Array, start: number, count: number): void;
  /** Lets time pass until the selected die's R/B# is high, for at most `timeoutNs`. Returns whether it is high. */
  waitReady(timeoutNs: number): boolean;
  /** Lets `ns` pass with the bus idle. */
  delay(ns: number): void;
  /** The clock, in whole nanoseconds. It never steps back. */
  now(): number;
  /** Drives WP#. While it is on, every die refuses to program and erase, and status bit 7 is low. */
  writeProtect(on: boolean): void;
}

/** The longest page, spare area included, that two column cycles can address. */
export const MAX_RAW_PAGE_BYTES = 65_536;

/**
 * FFh bytes to `write` in place of a payload that nobody will read. To most buses it is a buffer like any other;
 * a chip model may recognise it by identity, count the cycles and skip the copy. Never change its contents.
 */
export const BLANK_SOURCE: Uint8Array = new Uint8Array(MAX_RAW_PAGE_BYTES).fill(0xff);

/** The counterpart of `BLANK_SOURCE` for `read`: a target whose contents nobody looks at. */
export const DISCARD_TARGET: Uint8Array = new Uint8Array(MAX_RAW_PAGE_BYTES);
