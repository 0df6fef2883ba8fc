import type { MappingMode, SyntheticPattern, TraceOptions } from "@nandlab/workload";
import type { StackConfig } from "../stack/config.js";

export const REPLAY_MODES = ["recorded", "fast"] as const;

export interface MappingFlags {
  mapping?: MappingMode;
  extentSize?: number;
}

/** Where requests come from, and how they are played. Each key is named after its flag. */
export interface WorkloadConfig extends TraceOptions, MappingFlags {
  workload?: SyntheticPattern;
  /** Percent of the requests, and percent of the space that they go to: "80/20". */
  hot?: string;
  zipfTheta?: number;
  readPercent?: number;
  trimPercent?: number;
  size?: number;
  syncEvery?: number;
  trace?: string;
  job?: string;
  fill?: boolean;
  warmup?: number;
  ops?: number;
  replay?: (typeof REPLAY_MODES)[number];
  queueDepth?: number;
  idle?: boolean;
}

/** All that decides a run, as plain JSON. What is left out takes its default. */
export interface RunConfig extends StackConfig, WorkloadConfig {}
