/** One run of a sweep, as plain JSON that can cross to a thread or to another machine. */
import { createHash } from "node:crypto";
import type { CrashConfig, Outcome, RunConfig, SweepCommand } from "@nandlab/lab/internal";
import manifest from "../../package.json" with { type: "json" };
import { crashOptions } from "../cli/crash-options.js";
import { parseRunConfig, runOptions } from "../cli/run-config.js";

export const COMMANDS = ["run", "crash"] as const satisfies SweepCommand[];
export type JobConfig = RunConfig & CrashConfig;

export const RELEASE = manifest.version;

export interface TraceFile {
  /** As the sweep's own process opens it. */
  readonly path: string;
  readonly sizeBytes: number;
  readonly sha256: string;
}

/** A fio job file, with all that it takes from outside itself. */
export interface FioSource {
  readonly text: string;
  /** Under the including file's name, a newline, and the name that it gives. */
  readonly includes: Record<string, { file: string; text: string }>;
  readonly variables: Record<string, string>;
}

export interface JobSpec {
  readonly release: string;
  readonly command: SweepCommand;
  /** Holds its profile and faults, not their files' names. */
  readonly config: JobConfig;
  readonly trace?: TraceFile;
  readonly fio?: FioSource;
  /** The SHA-256 of each file that is run as code. */
  readonly code?: readonly string[];
}

export interface Job extends JobSpec {
  /** A hash of all that decides the result, so a result under this id cannot be stale. */
  readonly id: string;
}

/** Runs the jobs somewhere, and tells of each once. It returns early when `signal` aborts. */
export type Runner = (
  jobs: readonly Job[],
  onOutcome: (job: Job, outcome: Outcome) => void,
  signal: AbortSignal,
) => Promise<void>;

export function withId(spec: JobSpec): Job {
  const settings = Object.entries(spec.config).sort(([a], [b]) => (a < b ? -1 : 1));
  const decisive = [spec.release, spec.command, settings, spec.trace, spec.fio, ...(spec.code ?? [])];
  const id = createHash("sha256").update(JSON.stringify(decisive));
  return { id: id.digest("hex").slice(0, 32), ...spec };
}

const FLAGS = { run: runOptions(), crash: crashOptions() };

/** Checks settings by the rules of the command's own flags. Errors have a `path`, from `at` on. */
export function parseSettings(command: SweepCommand, value: unknown, at: readonly PropertyKey[] = []): JobConfig {
  return parseRunConfig(value, at, FLAGS[command]);
}

export function isSetting(key: string): boolean {
  const flags = Object.values(FLAGS).flat();
  return flags.some((flag) => key !== "seed" && (flag.name() === key || flag.attributeName() === key));
}
