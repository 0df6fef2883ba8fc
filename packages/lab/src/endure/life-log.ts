import type { Stack } from "../stack/stack.js";
import { eraseCountsOf, factoryBadBlocks, wearFigures } from "../stack/wear.js";

/** Totals so far, at one moment of a life. */
export interface LifeSample {
  hostBytesWritten: number;
  programs: number;
  /** By the chip's own counts, over all blocks but the factory's bad ones. */
  wear: { min: number; max: number; mean: number };
  /** Null for firmware, whose marks are only counted at the end. */
  blocksRetired: number | null;
}

/** When there are this many samples, every other one goes and the interval doubles. */
const MOST_SAMPLES = 96;

/** Samples a life of any length at even steps of host bytes, in constant memory. */
export class LifeLog {
  /** The host bytes at which the next sample is due. */
  dueBytes: number;
  private intervalBytes: number;
  private samples: LifeSample[] = [];
  private readonly bad: ReadonlySet<number>;

  constructor(private readonly stack: Stack) {
    this.intervalBytes = Math.ceil(stack.disk.sizeBytes / 4);
    this.dueBytes = this.intervalBytes;
    this.bad = factoryBadBlocks(stack.chip);
  }

  add(hostBytesWritten: number): LifeSample {
    const sample = this.sample(hostBytesWritten);
    if (this.samples.push(sample) === MOST_SAMPLES) {
      this.samples = this.samples.filter((_, index) => index % 2 === 1);
      this.intervalBytes *= 2;
    }
    this.dueBytes = hostBytesWritten + this.intervalBytes;
    return sample;
  }

  /** The samples, and the present. */
  until(hostBytesWritten: number): LifeSample[] {
    return [
      ...this.samples.filter((sample) => sample.hostBytesWritten < hostBytesWritten),
      this.sample(hostBytesWritten),
    ];
  }

  private sample(hostBytesWritten: number): LifeSample {
    const { chip, ftl } = this.stack;
    return {
      hostBytesWritten,
      programs: chip.counters.programs,
      wear: wearFigures(eraseCountsOf(chip).filter((_, at) => !this.bad.has(at))),
      blocksRetired: ftl?.health().blocksRetired ?? null,
    };
  }
}
