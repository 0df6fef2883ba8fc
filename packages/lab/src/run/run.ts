import { builtInProfile } from "@nandlab/device";
import { flagOf, plural } from "../base/format.js";
import { inSlices } from "../base/slices.js";
import { saveChip } from "../stack/chip.js";
import { DEFAULT_CHIP, FTL_KEYS } from "../stack/config.js";
import { type Files, NO_FILES } from "../stack/files.js";
import type { Stack } from "../stack/stack.js";
import { type DiskHooks, withStack } from "../stack/with-stack.js";
import { Checker } from "./checker.js";
import { commandFor } from "./command.js";
import type { RunConfig } from "./config.js";
import { Meter } from "./meter.js";
import type { Requests } from "./own-requests.js";
import { Replay } from "./replay.js";
import { attemptPhase, buildResult, observe, type Stop } from "./result.js";
import type { RunResult } from "./result-schema.js";
import { checkWorkload, openWorkload, type Workload } from "./workloads.js";

export interface RunHooks extends DiskHooks {
  readonly requests?: Requests;
  /** Ends the run early, with a partial result and a whole image. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (phase: string, done: number, total?: number) => void;
}

const FILL_PAGES = 64;
/**
 * At `cells` fidelity a cell takes two bytes, and time in proportion to its levels. So a whole chip is modelled only
 * on request; otherwise so many cells times levels, in no fewer blocks than the FTL needs to work in.
 */
const DEFAULT_CELL_LEVELS = 2 ** 27;
const LEAST_BLOCKS = { inAll: 64, moreForEachDie: 32 };

function limitCells(config: RunConfig, files: Files): { config: RunConfig; warnings: string[] } {
  const { chip = DEFAULT_CHIP.chip, fidelity, image } = config;
  if (fidelity !== "cells" || config.blocks !== undefined || (image && files.exists(image)))
    return { config, warnings: [] };
  const { geometry } = typeof chip === "string" ? builtInProfile(chip) : chip;
  const cellsPerBlock =
    (geometry.pagesPerBlock * (geometry.pageBytes + geometry.spareBytes) * 8) / geometry.bitsPerCell;
  const dies = config.dies ?? geometry.dies;
  const affordable = DEFAULT_CELL_LEVELS / 2 ** geometry.bitsPerCell / cellsPerBlock;
  const blocks = Math.floor(Math.max(affordable, LEAST_BLOCKS.inAll + LEAST_BLOCKS.moreForEachDie * dies) / dies);
  if (blocks >= geometry.blocks) return { config, warnings: [] };
  const warning = `To keep cells fidelity quick, only ${blocks} of the chip's ${geometry.blocks} blocks were modelled: --blocks sets that.`;
  return { config: { ...config, blocks }, warnings: [warning] };
}

function idleSettings(given: RunConfig, used: RunConfig): string[] {
  // Firmware's stack tells of the FTL's settings itself.
  const exempt: readonly string[] = ["replay", ...FTL_KEYS];
  const keys = (Object.keys(given) as (keyof RunConfig & string)[]).filter((key) => !exempt.includes(key));
  const idle = keys.filter((key) => given[key] !== undefined && used[key] === undefined);
  return idle.map((key) => `${flagOf(key)} has no effect on this run.`);
}

/** A checker for the stack's disk, which knows what a new device holds and not what a resumed one does. */
export function checkerFor({ chip, disk, config, resumed }: Stack, tracksSyncs = false): Checker {
  // The chip's age goes into the seed. Else a run that lost its writes could pass on what it left there last time.
  let erases = 0;
  for (let die = 0; resumed && die < chip.dies; die++) {
    for (let block = 0; block < chip.description.blocks; block++) erases += chip.eraseCount(die, block);
  }
  const seed = (config.seed ?? 0) ^ Math.imul(erases, 0x9e3779b1);
  return new Checker(disk, { seed, payload: config.fidelity !== "timing", startsBlank: !resumed, tracksSyncs });
}

/** The phases of one run. After a stop, those that would make requests do nothing. */
class Run {
  readonly stops: Stop[] = [];
  readonly checker: Checker;

  constructor(
    private stack: Stack,
    private readonly hooks: RunHooks,
  ) {
    this.checker = checkerFor(stack);
  }

  attempt(phase: string, work: () => void): boolean {
    return attemptPhase(this.stops, phase, work);
  }

  /** Returns whether `step` came to its own end. */
  private async slices(phase: string, step: (count: number) => boolean, report: () => void): Promise<boolean> {
    let failed = false;
    const finished = await inSlices((count) => {
      let goesOn = false;
      failed = !this.attempt(phase, () => {
        goesOn = this.stack.guard(() => step(count));
      });
      report();
      return goesOn;
    }, this.hooks.signal);
    if (!finished)
      this.stops.push({
        status: "interrupted",
        message: `The run was interrupted during ${phase}, so the result is partial.`,
      });
    return finished && !failed;
  }

  async fill(): Promise<void> {
    const { sizeBytes, pageBytes } = this.stack.disk;
    let offset = 0;
    const step = (count: number): boolean => {
      for (let left = count; left > 0 && offset < sizeBytes; left--) {
        const length = Math.min(FILL_PAGES * pageBytes, sizeBytes - offset);
        this.checker.write(offset, length);
        offset += length;
      }
      return offset < sizeBytes;
    };
    await this.slices("the fill", step, () =>
      this.hooks.onProgress?.("filling", offset / pageBytes, sizeBytes / pageBytes),
    );
  }

  async play(replay: Replay, limit: number | undefined, meter?: Meter): Promise<void> {
    if (this.stops.length > 0 || limit === 0) return;
    const [phase, label] = meter ? ["the measured part", "measuring"] : ["the warm-up", "warming up"];
    replay.beginPhase(limit ?? Number.POSITIVE_INFINITY, meter);
    await this.slices(
      phase,
      (count) => replay.step(count),
      () => this.hooks.onProgress?.(label, replay.done, limit),
    );
  }

  /** Returns whether all live data was read. */
  async checkAfterRemount(): Promise<boolean> {
    if (this.stops.some(({ status, isFatal }) => status === "interrupted" || isFatal)) return false;
    const { checker } = this;
    const mounted = this.attempt("the final remount", () => {
      this.stack = this.stack.remount({ readOnly: true });
      checker.device = this.stack.disk;
    });
    const ranges = checker.touchedRanges();
    const { sizeBytes, pageBytes } = checker.device;
    let reached = 0;
    const step = (count: number): boolean => {
      for (let left = count; left > 0; left--) {
        const { done, value } = ranges.next();
        if (done) return false;
        checker.read(value.offsetBytes, value.lengthBytes);
        reached = value.offsetBytes + value.lengthBytes;
      }
      return true;
    };
    const report = (): void => this.hooks.onProgress?.("checking", reached / pageBytes, sizeBytes / pageBytes);
    return mounted && (await this.slices("the final check", step, report));
  }
}

async function runOn(stack: Stack, workload: Workload, hooks: RunHooks, remarks: string[]): Promise<RunResult> {
  const { chip, disk } = stack;
  const config = { ...stack.config, ...workload.config };
  const run = new Run(stack, hooks);

  if (config.fill) await run.fill();
  const programsAtFill = config.fill ? chip.counters.programs : 0;
  const replay = new Replay(stack, run.checker, workload);
  await run.play(replay, config.warmup);

  run.attempt("the sync before measuring", () => disk.sync());
  const warmedUp = replay.done;
  const meter = new Meter(stack);
  await run.play(replay, config.ops, meter);
  run.attempt("the last sync", () => disk.sync());
  const observed = observe(stack, meter.measurements(), programsAtFill);

  const { image } = config;
  const payload = config.fidelity !== "timing";
  // A large chip's checkpoint is costly, and of no use if nothing will mount it.
  if (payload || image !== undefined) run.attempt("the unmount", () => disk.close());
  if (image !== undefined) run.attempt("the saving of the image", () => saveChip(chip, image, hooks.files ?? NO_FILES));
  const remounted = payload && (await run.checkAfterRemount());

  const described = workload.describe();
  if (run.stops.length === 0 && warmedUp > 0 && config.ops !== 0 && observed.requests.submitted === 0) {
    const cure = "Use a shorter --warmup, or a longer workload (for a trace, --loops).";
    remarks.push(
      `The workload ended in the warm-up, after ${plural(warmedUp, "request")}: nothing was measured. ${cure}`,
    );
  }
  return buildResult(stack, observed, {
    ...described,
    warnings: [...remarks, ...described.warnings],
    stops: run.stops,
    checks: payload ? run.checker.counts : undefined,
    remounted,
    command: commandFor("run", config),
    config,
  });
}

/**
 * Runs a workload through a whole stack. The same config gives the same result, byte for byte. Bad input throws, and
 * leaves an image as it was; a run that fails or is cut short returns what it has, with `ok` false.
 */
export async function runWorkload(given: RunConfig, hooks: RunHooks = {}): Promise<RunResult> {
  const { files = NO_FILES } = hooks;
  checkWorkload(given, hooks.requests);
  const { config, warnings } = limitCells(given, files);
  return withStack(config, hooks, async (stack) => {
    const workload = openWorkload(config, stack, files, hooks.requests);
    try {
      return await runOn(stack, workload, hooks, [
        ...warnings,
        ...idleSettings(given, { ...stack.config, ...workload.config }),
      ]);
    } finally {
      workload.close?.();
    }
  });
}
