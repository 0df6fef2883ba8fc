import { deriveSeed } from "../random.js";
import { PageSensor } from "../sense/page-sensor.js";
import { type Kernels, Scatter } from "./kernels.js";
import type { PageLayout } from "./layout.js";
import type { Moment, PageHistory, ProgramStep } from "./page-history.js";
import { PageProgrammer, type ProgramResult } from "./page-programmer.js";
import { chargeLoss, leakPasses, trapScatterMv } from "./physics.js";
import { TABLE_SIGMA } from "./statistics.js";

/** The state of a page's block at a read. */
export interface Exposure extends Moment {
  readonly disturbFloorMv: number;
  /** Changes with each erase. */
  readonly cycle: number;
}

/** Each fixed trait of a cell is drawn from the page's seed and one of these. */
const Trait = { PROGRAM_SPEED: 1, ERASE_SPEED: 2, LEAK: 3, TRAPS: 4 } as const;

/** Runs the physics of one page at a time in `kernels.cells`. A `pageSeed` stands for the page's place on the die. */
export class PageCells {
  readonly sensor: PageSensor;
  private readonly programmer: PageProgrammer;

  constructor(
    readonly kernels: Kernels,
    readonly layout: PageLayout,
    dieSeed: number,
  ) {
    this.sensor = new PageSensor(kernels, layout, dieSeed);
    this.programmer = new PageProgrammer(kernels, layout, this.sensor);
  }

  /** Leaves the cells as they were just after the last step. Returns the result of the last program. */
  replay({ erasedMv, steps }: PageHistory, pageSeed: number): ProgramResult | undefined {
    let result: ProgramResult | undefined;
    this.eraseTo(Scatter.SET, erasedMv, pageSeed);
    for (const [index, step] of steps.entries()) {
      if (index > 0) this.leak(step.hours - steps[index - 1].hours, step.wear, pageSeed);
      if (step.kind === "program") result = this.program(step, pageSeed);
      else this.eraseTo(Scatter.LOWER, step.reachedMv, pageSeed);
    }
    return result;
  }

  program(step: ProgramStep, pageSeed: number): ProgramResult {
    return this.programmer.program(step, deriveSeed(pageSeed, Trait.PROGRAM_SPEED), step.wear);
  }

  /** Applies what has happened since the last step: charge loss, disturb, and the settling of traps. */
  expose({ steps }: PageHistory, pageSeed: number, { hours, wear, disturbFloorMv, cycle }: Exposure): void {
    const { kernels, layout } = this;
    if (steps.length > 0) this.leak(hours - steps[steps.length - 1].hours, wear, pageSeed);
    if (Number.isFinite(disturbFloorMv))
      this.programmer.lift(disturbFloorMv, deriveSeed(pageSeed, Trait.PROGRAM_SPEED));
    const gain = layout.scatterGain(trapScatterMv(layout.cells, wear));
    const seed = deriveSeed(deriveSeed(pageSeed, Trait.TRAPS), cycle);
    if (gain > 0) kernels.scatter(kernels.cells, layout.count, Scatter.ADD, 0, gain, seed, 0);
  }

  /** The mean cell loses charge for `hours` at 25 °C, and each by its own share more or less. */
  leak(hours: number, wear: number, pageSeed: number): void {
    if (hours <= 0) return;
    const { kernels, layout } = this;
    const { spread, neutralMv } = layout.cells.retention;
    const loss = chargeLoss(layout.cells, hours, wear);
    const passes = leakPasses(layout.cells, loss);
    const kept = Math.exp(-loss / passes);
    const mean = Math.round((1 - kept) * 32_768);
    const gain = Math.round((((kept * spread * loss) / passes) * 32_768 * 32_768) / (TABLE_SIGMA * Math.SQRT2));
    const seed = deriveSeed(pageSeed, Trait.LEAK);
    for (let pass = 0; pass < passes; pass++) {
      kernels.scatter(kernels.cells, layout.count, Scatter.LEAK, mean, gain, seed, layout.units(neutralMv));
    }
  }

  /** How far above the mean cell an erase leaves the page's slowest. */
  slowestEraseMv(pageSeed: number): number {
    this.eraseTo(Scatter.SET, 0, pageSeed);
    return this.kernels.highest(this.kernels.cells, this.layout.count) * this.layout.resolutionMv;
  }

  /** The cells that are above the pass voltage, and so hold their strings shut. */
  blockingCells(): number[] {
    const { kernels, layout } = this;
    const pass = layout.units(layout.cells.bias.readPassMv);
    const blocking: number[] = [];
    if (layout.cells.string === undefined || kernels.highest(kernels.cells, layout.count) <= pass) return blocking;
    for (let cell = 0; cell < layout.count; cell++) if (kernels.cells[cell] > pass) blocking.push(cell);
    return blocking;
  }

  private eraseTo(mode: typeof Scatter.SET | typeof Scatter.LOWER, meanMv: number, pageSeed: number): void {
    const { kernels, layout } = this;
    const gain = layout.scatterGain(layout.cells.cell.eraseSigmaMv);
    kernels.scatter(
      kernels.cells,
      layout.count,
      mode,
      layout.units(meanMv),
      gain,
      deriveSeed(pageSeed, Trait.ERASE_SPEED),
      0,
    );
  }
}
