export { UsageError } from "./base/errors.js";
export type { CrashConfig, Verdict } from "./crash/config.js";
export type { CrashResult } from "./crash/result.js";
export type { EndureConfig } from "./endure/config.js";
export type { EndureResult } from "./endure/endure.js";
export { type CrashOptions, crash, endure, type RunOptions, run } from "./library/experiments.js";
export type { RunConfig } from "./run/config.js";
export type { RunResult } from "./run/result-schema.js";
export type { Files } from "./stack/files.js";
