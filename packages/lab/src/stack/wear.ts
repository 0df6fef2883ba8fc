import type { NandChip } from "@nandlab/device";

export interface WearFigures {
  min: number;
  max: number;
  mean: number;
}

/** The chip's own erase counts, die after die. */
export function eraseCountsOf(chip: NandChip): number[] {
  const { blocks } = chip.description;
  return Array.from({ length: chip.dies * blocks }, (_, at) => chip.eraseCount(Math.floor(at / blocks), at % blocks));
}

export function wearFigures(eraseCounts: readonly number[]): WearFigures {
  const max = eraseCounts.reduce((most, count) => Math.max(most, count), 0);
  return {
    min: eraseCounts.reduce((least, count) => Math.min(least, count), max),
    max,
    mean: eraseCounts.reduce((sum, count) => sum + count, 0) / Math.max(1, eraseCounts.length),
  };
}

/** As indexes into `eraseCountsOf`. */
export function factoryBadBlocks({ faults, description }: NandChip): Set<number> {
  return new Set(
    faults.flatMap((fault) =>
      fault.kind === "bad-block" ? [(fault.die ?? 0) * description.blocks + fault.block] : [],
    ),
  );
}
