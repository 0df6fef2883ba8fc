import { fixedDraw } from "../random.js";
import type { PageRegister } from "./page-register.js";

/**
 * Cells of one page that stopped between erased and programmed. Each has a speed of its own, fixed by `seed`, and
 * reads 0 if the charge has carried it past the read level. Noise and drift move the charge that a read sees, so the
 * cells close to the level change from one read to the next, and with age.
 */
export interface MarginalBits {
  readonly column: number;
  /** From `column` on: a 0 for each cell concerned. */
  readonly pattern: Uint8Array;
  /** 0 is erased, 1 is programmed. */
  readonly charge: number;
  readonly seed: number;
  /** The array's age when the cells were left so. */
  readonly sinceHours: number;
}

// All chosen, in units of charge.
/** Cells cross the read level along a logistic curve of this scale about half charge... */
const SPEED_SPREAD = 0.04;
/** ...and none further from half charge than this. */
const SPEED_LIMIT = 0.42;
const READ_NOISE = 0.03;
const READ_LEVEL_STEP = 0.015;
const DRIFT_PER_DECADE = 0.03;
/** Most pages lose charge with age. This share of them gains some. */
const GAINING_SHARE = 0.25;

function programmedShare(charge: number): number {
  const pastHalf = charge - 0.5;
  if (Math.abs(pastHalf) > SPEED_LIMIT) return pastHalf > 0 ? 1 : 0;
  return 1 / (1 + Math.exp(-pastHalf / SPEED_SPREAD));
}

/**
 * Clears in `target` the cells that this read sees as programmed. `noise` is uniform in [0, 1).
 * Returns whether some cells are still short of the read level and others past it.
 */
export function senseMarginal(
  bits: MarginalBits,
  ageHours: number,
  levelSteps: number,
  noise: number,
  target: PageRegister,
): boolean {
  const { column, pattern, seed } = bits;
  const leak = (fixedDraw(seed, -1) - GAINING_SHARE) / (1 - GAINING_SHARE);
  const drift = leak * DRIFT_PER_DECADE * Math.log10(1 + ageHours - bits.sinceHours);
  const share = programmedShare(bits.charge - drift + (2 * noise - 1) * READ_NOISE - levelSteps * READ_LEVEL_STEP);
  if (share === 0) return false;
  target.cover(column, column + pattern.length);
  for (let index = 0; index < pattern.length; index++) {
    for (let cells = ~pattern[index] & 0xff; cells !== 0; cells &= cells - 1) {
      const cell = cells & -cells;
      if (fixedDraw(seed, (index << 8) | cell) < share) target.bytes[column + index] &= ~cell;
    }
  }
  return share < 1;
}
