import type { Geometry } from "../profiles/profile.js";
import type { BlockStress } from "./block-stress.js";
import type { PageLayout } from "./layout.js";
import type { CellParameters } from "./parameters.js";
import { addPulse, eraseOffsetMv } from "./physics.js";
import { normalQuantile } from "./statistics.js";

/** No cell that the kernels draw is further from the mean. */
const FURTHEST_SIGMAS = 6.2;

export interface EraseRun {
  readonly passed: boolean;
  readonly busyNs: number;
  /** When each pulse began. */
  readonly pulseStartsNs: readonly number[];
}

/**
 * The erase loop. A pulse moves all cells of a block alike, so the slowest of them decides each verify, and only
 * that one is followed here. `slowestInPageMv` says how far behind the mean cell a page's slowest is.
 */
export class BlockEraser {
  private readonly cells: CellParameters;
  private readonly pulsesMv: number[] = [];
  /** Entry n is the one pulse that does as much as the first n. */
  private readonly drivesMv = [Number.NEGATIVE_INFINITY];
  private readonly slowestMv = new Map<number, number>();
  private readonly typicalSlowestMv: number;

  constructor(
    private readonly layout: PageLayout,
    private readonly geometry: Geometry,
    private readonly stress: BlockStress,
    private readonly slowestInPageMv: (pageSeed: number) => number,
  ) {
    this.cells = layout.cells;
    const { erase, bias, cell } = layout.cells;
    let pulseMv = bias.eraseMv;
    for (let pulse = 0; pulse < erase.maxPulses; pulse++) {
      if (pulse > 0) pulseMv += pulse >= erase.maxPulses - 2 ? erase.lastStepMv : erase.stepMv;
      this.pulsesMv.push(pulseMv);
      this.drivesMv.push(this.driveMv(pulse, 1));
    }
    this.typicalSlowestMv = -normalQuantile(0.7 / (layout.count * geometry.pagesPerBlock)) * cell.eraseSigmaMv;
  }

  /**
   * One pulse for all marked blocks, then a verify of each in ascending order. A block that fails brings another pulse
   * for all of them, and the verifying goes on from that block. A `doomed` block never passes.
   */
  run(blocks: readonly number[], doomed: readonly boolean[], count: number): EraseRun {
    const { pulseNs, verifyNs, scanNs, maxPulses } = this.cells.erase;
    const order = Array.from({ length: count }, (_, index) => index).sort((a, b) => blocks[a] - blocks[b]);
    const pulseStartsNs = [0];
    let nowNs = pulseNs;
    let scanned = 0;
    for (const index of order) {
      const block = blocks[index];
      nowNs += (block + 1 - scanned) * scanNs + verifyNs;
      scanned = block + 1;
      while (doomed[index] || !this.passes(this.slowestOffsetMv(block), pulseStartsNs.length)) {
        if (pulseStartsNs.length === maxPulses) return { passed: false, busyNs: nowNs, pulseStartsNs };
        pulseStartsNs.push(nowNs);
        nowNs += pulseNs + verifyNs;
      }
    }
    return { passed: true, busyNs: nowNs + (this.geometry.blocks - scanned) * scanNs, pulseStartsNs };
  }

  /** Whether the block has a cell that all the pulses cannot erase. It looks at no cell until that is possible. */
  isWornOut(block: number): boolean {
    const { cell, erase } = this.cells;
    const meanMv = eraseOffsetMv(this.cells, this.stress.wear(block));
    if (this.passes(meanMv + FURTHEST_SIGMAS * cell.eraseSigmaMv, erase.maxPulses)) return false;
    return !this.passes(this.slowestOffsetMv(block), erase.maxPulses);
  }

  /** Where an erase of `pulses` leaves the mean cell; by default, of as many as a typical block needs at this wear. */
  erasedMv(wear: number, pulses = 0): number {
    const meanMv = eraseOffsetMv(this.cells, wear);
    let given = Math.max(1, pulses);
    while (pulses === 0 && given < this.pulsesMv.length && !this.passes(meanMv + this.typicalSlowestMv, given)) given++;
    return meanMv - this.drivesMv[given];
  }

  /** Where the block's mean cell was heading when the share `progress` of `run` had passed. */
  reachedMv(block: number, doomed: boolean, run: EraseRun, progress: number): number {
    // A defect stops the erase in the middle of the window.
    const stallMv = doomed ? this.layout.referenceMv(this.layout.levels / 2) : Number.NEGATIVE_INFINITY;
    const cutNs = progress * run.busyNs;
    const pulse = run.pulseStartsNs.findLastIndex((startNs) => startNs <= cutNs);
    const driveMv = this.driveMv(pulse, Math.min(1, (cutNs - run.pulseStartsNs[pulse]) / this.cells.erase.pulseNs));
    return Math.max(stallMv, eraseOffsetMv(this.cells, this.stress.wear(block)) - driveMv);
  }

  private driveMv(pulses: number, shareOfNext: number): number {
    return addPulse(this.drivesMv[pulses], this.pulsesMv[pulses], shareOfNext, this.cells.cell.tunnelSlopeMv);
  }

  private passes(offsetMv: number, pulses: number): boolean {
    return offsetMv - this.drivesMv[pulses] < this.cells.bias.eraseVerifyMv - this.cells.erase.marginMv;
  }

  private slowestOffsetMv(block: number): number {
    let slowestMv = this.slowestMv.get(block);
    if (slowestMv === undefined) {
      slowestMv = 0;
      for (let page = 0; page < this.geometry.pagesPerBlock; page++) {
        slowestMv = Math.max(slowestMv, this.slowestInPageMv(this.stress.pageSeed(block, page)));
      }
      this.slowestMv.set(block, slowestMv);
    }
    return eraseOffsetMv(this.cells, this.stress.wear(block)) + slowestMv;
  }
}
