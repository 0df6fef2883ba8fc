import type { LoadOptions, NandChip } from "@nandlab/device";
import type { Firmware } from "@nandlab/firmware";
import {
  FIO_PRESETS,
  type FioOptions,
  type FioPlan,
  planFioJobs,
  type TraceOptions,
  type TraceSource,
} from "@nandlab/workload";
import { UsageError } from "../base/errors.js";

/** How an experiment reaches the files that its config names. What a name means is up to this. */
export interface Files {
  exists(path: string): boolean;
  /** Refuses a path that cannot be written, before a long run finds that out at its end. */
  checkWritable(path: string): void;
  loadImage(path: string, options: LoadOptions): NandChip;
  saveImage(path: string, chip: NandChip): void;
  openTrace(path: string, options: TraceOptions): TraceSource;
  openJob(presetOrPath: string, options: Pick<FioOptions, "sizeBytes" | "seed">): FioPlan;
  loadFirmware(path: string): Promise<Firmware>;
  /** The exports of a new instance of the module, so that no run sees what another left in it. */
  loadModule(path: string): Promise<Record<string, unknown>>;
  /** Runs `work`, and ends it with a `hung` error if the firmware loops for ever. */
  guarded<T>(firmware: Firmware, work: () => T): T;
}

function refuse(path: string): never {
  throw new UsageError("no-files", `there are no files here to find "${path}" in: pass \`files\` in the options`);
}

/** For where there is no file system. It has only the built-in fio jobs. */
export const NO_FILES: Files = {
  exists: () => false,
  checkWritable: refuse,
  loadImage: refuse,
  saveImage: refuse,
  openTrace: refuse,
  loadFirmware: refuse,
  loadModule: refuse,
  guarded: (_firmware, work) => work(),
  openJob(job, options) {
    const [name, text] = Object.entries(FIO_PRESETS).find(([name]) => name === job.toLowerCase()) ?? refuse(job);
    return planFioJobs(text, { ...options, file: `the preset ${name}` });
  },
};
