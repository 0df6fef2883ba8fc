import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { WorkloadError } from "../errors.js";
import { type FioOptions, type FioPlan, planFioJobs } from "../fio/plan.js";
import { FIO_PRESETS } from "../fio/presets.js";
import { displayName, readTextFile } from "./files.js";

/**
 * Plans the jobs of a preset, a file, or standard input for `-`. A preset's name comes first: `./camera` is the file.
 * `${NAME}` is taken from the environment, and `include` looks beside the including file.
 */
export function openFioJob(presetOrPath: string, options: Pick<FioOptions, "sizeBytes" | "seed">): FioPlan {
  const preset = Object.entries(FIO_PRESETS).find(([name]) => name === presetOrPath.toLowerCase());
  if (preset) return planFioJobs(preset[1], { ...options, file: `the preset ${preset[0]}` });
  const file = displayName(presetOrPath);
  if (/^\w+$/.test(presetOrPath) && !existsSync(presetOrPath)) {
    const cause = `there is no such file or preset; the presets are ${Object.keys(FIO_PRESETS).join(", ")}`;
    throw new WorkloadError("cannot-read", cause, { file });
  }
  return planFioJobs(readTextFile(presetOrPath), { ...options, file, variables: process.env, include });
}

function include(name: string, from: string): { file: string; text: string } {
  const file = isAbsolute(name) ? name : join(dirname(from), name);
  return { file, text: readTextFile(file) };
}
