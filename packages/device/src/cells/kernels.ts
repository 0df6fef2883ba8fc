/** The target of a cell whose data register says "inhibit". It is also the lowest voltage that a cell can hold. */
export const INHIBIT = -32_768;
/** A target that no cell reaches. */
export const UNREACHABLE = 32_767;

/** What `Kernels.scatter` does with the value that it draws for a cell. */
export const Scatter = {
  SET: 0,
  ADD: 1,
  /** The cell rises to the value, if it is below it. */
  LIFT: 2,
  /** The cell falls to the value, if it is above it. */
  LOWER: 3,
  /** The value is the share, out of 32,768, of its distance from `neutral` that the cell loses. */
  LEAK: 4,
} as const;
export type ScatterMode = (typeof Scatter)[keyof typeof Scatter];

/** Cells that a work array holds: the longest page at one bit a cell, and its reference cells. */
export const WORK_CELLS = 65_536 * 8 + 32_768;

/**
 * The loops over a page's cells, in 16-bit fixed point that saturates. Every array given to them must be one of the
 * work arrays here, every count a multiple of eight, and every other number a 16-bit integer, but for the 32-bit seeds.
 */
export interface Kernels {
  readonly cells: Int16Array;
  readonly offsets: Int16Array;
  readonly targets: Int16Array;
  readonly bytes: Uint8Array;

  /** Draws `mean + gain * (a + b) / 32768` for each cell, where `seed` picks `a` and `b` from the normal table. */
  scatter(
    cells: Int16Array,
    count: number,
    mode: ScatterMode,
    mean: number,
    gain: number,
    seed: number,
    neutral: number,
  ): void;
  /** Loads the data register from `bytes`, a bit a cell: a 0 aims at `target`, and a 1 is inhibited. */
  load(count: number, target: number): void;
  /** Comes between setting `targets` and the first `pulse`, `lead` or `anyBelow`. */
  beginLoop(count: number): void;
  /**
   * One program pulse and its verify. A cell that is not inhibited rises to `drive` less its offset, with noise, and
   * is inhibited once it is at its target. Returns the wired OR: whether any cell is still short.
   */
  pulse(count: number, drive: number, gain: number, seed: number): boolean;
  highest(cells: Int16Array, count: number): number;
  /** How far the most advanced cell that is not inhibited is above its target, or above `ceiling` if that is lower. */
  lead(count: number, ceiling: number): number;
  /** Whether a cell that is not inhibited has a target below `ceiling`. */
  anyBelow(count: number, ceiling: number): boolean;
  /** Senses a bit a cell into `bytes`: a cell below `reference` conducts, and reads 1. */
  compare(count: number, reference: number): void;
}

export function saturate(value: number): number {
  return Math.max(INHIBIT, Math.min(value, UNREACHABLE));
}
