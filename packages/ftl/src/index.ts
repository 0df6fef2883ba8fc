export type { Placement } from "./collection/placement.js";
export type { VictimPolicy, VictimPolicyContext, VictimPolicyFactory } from "./collection/victim-policy.js";
export type { FtlCounters, ProgramsByCause } from "./counters.js";
export { FtlError, type FtlErrorCode } from "./errors.js";
export { Ftl } from "./ftl.js";
export type { BlockInfo, BlockStateName, FtlHealth } from "./health.js";
export type { FormatOptions, FtlOptions, MountOptions } from "./options.js";
