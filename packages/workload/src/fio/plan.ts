import { requireWhole, WorkloadError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { mix32, Random } from "../random/random.js";
import { type RequestSource, SECTOR_BYTES } from "../request.js";
import { type JobFileOptions, parseJobFile, type Section } from "./job-file.js";
import { JobSource, type Region } from "./job-source.js";
import { type JobSpec, jobSpec } from "./job-spec.js";
import { MODELLED, NOT_MODELLED } from "./option-names.js";
import { placeFiles, regionOf } from "./regions.js";

export interface FioOptions extends JobFileOptions {
  /** The logical space, which stands for the device that the jobs run on. */
  sizeBytes: number;
  seed?: number;
}

/** One clone of a job. */
export interface FioJob {
  name: string;
  /** How many of its requests may be outstanding. */
  iodepth: number;
  /**
   * Call `next` when a place in the job's queue is free, with the simulated time since the stage began. A request with
   * a `timeNs` is to be held back until then, on the same clock. Requests lie within the space, but a job may ask for
   * ones that are not whole sectors: a mapper in `real` mode widens those.
   */
  source: RequestSource;
}

export interface FioPlan {
  /** The jobs of a stage run side by side. A stage begins when the one before has ended. */
  stages: FioJob[][];
  /** The options that were given and have no effect here, each once. */
  ignored: string[];
  /** Sentences for the user, the list of ignored options among them. More may be added while the jobs run. */
  warnings: string[];
}

/** Turns the text of a fio job file into streams of requests. All of it is checked before anything runs. */
export function planFioJobs(text: string, options: FioOptions): FioPlan {
  const { sizeBytes, seed = 1 } = options;
  requireWhole("the size of the space", sizeBytes, SECTOR_BYTES);
  requireWhole("the seed", seed, Number.MIN_SAFE_INTEGER);
  const sections = parseJobFile(text, options);
  const warnings: string[] = [];
  const warn = (sentence: string): void => {
    const printable = sentence.replace(/\p{C}/gu, "?");
    if (!warnings.includes(printable)) warnings.push(printable);
  };
  const ignored = listIgnored(sections, warn);

  const jobs: { section: Section; spec: JobSpec; clone: number; region: Region }[] = [];
  for (const section of sections) {
    const spec = jobSpec(section, warn);
    if (jobs.length + spec.clones > LIMITS.jobs) {
      throw new WorkloadError("past-limit", `there are more than ${LIMITS.jobs} jobs`, section.place);
    }
    const engine = section.settings.get("ioengine")?.value ?? "";
    if (spec.iodepth > 1 && /^(p?v?sync2?|mmap)$/i.test(engine)) {
      warn(`iodepth applies here, though fio's ${engine} engine would keep it at 1.`);
    }
    for (let clone = 0; clone < spec.clones; clone++) {
      jobs.push({ section, spec, clone, region: regionOf(section, spec, clone, sizeBytes, warn) });
    }
  }
  placeFiles(jobs, sizeBytes, warn);

  const stages: FioJob[][] = [];
  for (const [index, { spec, clone, region }] of jobs.entries()) {
    if (index === 0 || (spec.waits && clone === 0)) stages.push([]);
    const source = new JobSource(spec, region, new Random(seed, mix32(spec.seed) + index), warn);
    const name = spec.clones > 1 ? `${spec.name}.${clone}` : spec.name;
    stages[stages.length - 1].push({ name, iodepth: spec.iodepth, source });
  }
  return { stages, ignored, warnings };
}

function listIgnored(sections: readonly Section[], warn: (sentence: string) => void): string[] {
  const given = new Set(sections.flatMap(({ settings }) => [...settings.keys()]));
  const ignored = [...given].filter((name) => !MODELLED.has(name));
  const harmless = ignored.filter((name) => !NOT_MODELLED.has(name));
  const missed = ignored.filter((name) => NOT_MODELLED.has(name));
  if (harmless.length > 0) warn(`These fio options have no meaning here, and were ignored: ${harmless.join(", ")}.`);
  if (missed.length > 0)
    warn(`These fio options were ignored, though they can change what fio does: ${missed.join(", ")}.`);
  return ignored;
}
