/** The entry of a pool's threads. It is built as dist/sweep-thread.js. */
import { describeFailure } from "../cli/errors.js";
import { runCrash } from "../crash/crash.js";
import { runWorkload } from "../run/run.js";
import { planGathered } from "./inputs.js";
import type { Job, Outcome } from "./job.js";

export interface Task {
  readonly job: Job;
  /** Where this machine has the job's trace. */
  readonly tracePath?: string;
}

export default async function runTask({ job: { command, config, fio, trace }, tracePath }: Task): Promise<Outcome> {
  // No result may tell where it was made.
  const asAtHome = (text: string): string => (trace && tracePath ? text.split(tracePath).join(trace.path) : text);
  try {
    if (command === "crash") return { result: await runCrash(config) };
    const result = await runWorkload(config, {
      tracePath,
      planJob: fio && ((options) => planGathered(fio, { ...options, file: config.job })),
    });
    const [warnings, failures] = [result.warnings, result.failures].map((texts) => texts.map(asAtHome));
    return { result: { ...result, warnings, failures, pipeline: null } };
  } catch (error) {
    return { error: asAtHome(describeFailure(error).message) };
  }
}
