import { resolutionMv } from "./layout.js";
import type { CellParameters } from "./parameters.js";

/** How many cells are at each voltage. Bin i covers `binMv` from `startMv + i * binMv` up. */
export interface VoltageHistogram {
  readonly startMv: number;
  readonly binMv: number;
  readonly counts: number[];
  /** The fixed references between the levels. */
  readonly referencesMv: number[];
  /** The pages that were counted. */
  readonly pages: number;
}

const ONE_BIT_BIN_MV = 50;
const BINS_PER_LEVEL = 16;

export function voltageHistogram(
  cells: CellParameters,
  bitsPerCell: number,
  pages: readonly Float32Array[],
): VoltageHistogram {
  const { bias, levelMv = 0 } = cells;
  const binMv =
    bitsPerCell === 1 ? ONE_BIT_BIN_MV : Math.max(levelMv / BINS_PER_LEVEL, resolutionMv(cells, bitsPerCell));
  const referencesMv = Array.from({ length: 2 ** bitsPerCell - 1 }, (_, at) => bias.readMv + at * levelMv);
  const bins = new Map<number, number>();
  for (const voltagesMv of pages) {
    for (const voltageMv of voltagesMv) {
      const bin = Math.floor(voltageMv / binMv);
      bins.set(bin, (bins.get(bin) ?? 0) + 1);
    }
  }
  const used = [...bins.keys()].sort((a, b) => a - b);
  const [first = 0, last = -1] = [used.at(0), used.at(-1)];
  const counts = Array.from({ length: last - first + 1 }, (_, index) => bins.get(first + index) ?? 0);
  return { startMv: first * binMv, binMv, counts, referencesMv, pages: pages.length };
}
