export type { CrashConfig, Verdict } from "./crash/config.js";
export type { CrashResult } from "./crash/result.js";
export type { EndureConfig } from "./endure/config.js";
export { type EndureResult, runEndure as endure } from "./endure/endure.js";
export { crash } from "./lives/crash.js";
export type { RunConfig } from "./run/config.js";
export type { RunResult } from "./run/result-schema.js";
export { runWorkload as run } from "./run/run.js";
export type { Files } from "./stack/files.js";
