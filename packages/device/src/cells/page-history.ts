import type { ImageReader, ImageWriter } from "../image/stream.js";
import type { PageLayout } from "./layout.js";
import type { ProgramJob } from "./page-programmer.js";
import { PROGRAM_ALGORITHMS } from "./parameters.js";

export interface Moment {
  readonly wear: number;
  /** The chip's age, in hours at 25 °C. */
  readonly hours: number;
}
export interface ProgramStep extends ProgramJob, Moment {
  readonly kind: "program";
  readonly celsius: number;
}
/** An erase that did not finish its job. */
export interface EraseStep extends Moment {
  readonly kind: "erase";
  /** Where it would have left the mean cell, had that been higher. */
  readonly reachedMv: number;
}

/**
 * What a page has been through since its last whole erase. All randomness is seeded, so running the steps again gives
 * each cell the same voltage: a history is a page's cells in a fraction of the memory.
 */
export interface PageHistory {
  /** Where that erase left the mean cell. */
  readonly erasedMv: number;
  steps: (ProgramStep | EraseStep)[];
}

export interface CellPage extends PageHistory {
  /** Bits that read inverted, by `flipBits`. */
  flips: readonly number[];
  /** Cells above the pass voltage. */
  blocking: readonly number[];
}

function writeList(writer: ImageWriter, values: readonly number[]): void {
  writer.uint32(values.length);
  for (const value of values) writer.uint32(value);
}

function readList(reader: ImageReader, limit: number): number[] {
  const values: number[] = [];
  for (let left = reader.uint32(); left > 0; left--) values.push(reader.below(limit));
  return values;
}

export function savePage(writer: ImageWriter, page: CellPage): void {
  writer.float64(page.erasedMv);
  writeList(writer, page.flips);
  writeList(writer, page.blocking);
  writer.uint32(page.steps.length);
  for (const step of page.steps) {
    writer.float64(step.wear);
    writer.float64(step.hours);
    writer.uint32(step.kind === "erase" ? 0 : step.defective ? 2 : 1);
    if (step.kind === "erase") {
      writer.float64(step.reachedMv);
      continue;
    }
    writer.bytes(step.data);
    writer.uint32(PROGRAM_ALGORITHMS.indexOf(step.algorithm));
    writer.uint32(step.maxPulses);
    writer.int32(step.noiseSeed);
    writeList(writer, step.blocked);
    writer.float64(step.cutNs);
    writer.float64(step.celsius);
  }
}

function loadStep(reader: ImageReader, layout: PageLayout): ProgramStep | EraseStep {
  const moment = { wear: reader.float64(), hours: reader.float64() };
  const tag = reader.below(3);
  if (tag === 0) return { kind: "erase", ...moment, reachedMv: reader.float64() };
  return {
    kind: "program",
    ...moment,
    defective: tag === 2,
    data: new Uint8Array(reader.bytes(layout.storedBytes)),
    algorithm: PROGRAM_ALGORITHMS[reader.below(PROGRAM_ALGORITHMS.length)],
    maxPulses: reader.below(2 ** 16),
    noiseSeed: reader.int32(),
    blocked: readList(reader, layout.count),
    cutNs: reader.float64(),
    celsius: reader.float64(),
  };
}

export function loadPage(reader: ImageReader, layout: PageLayout): CellPage {
  const erasedMv = reader.float64();
  const flips = readList(reader, 8 * layout.storedBytes);
  const page: CellPage = { erasedMv, flips, blocking: readList(reader, layout.count), steps: [] };
  for (let left = reader.uint32(); left > 0; left--) page.steps.push(loadStep(reader, layout));
  return page;
}
