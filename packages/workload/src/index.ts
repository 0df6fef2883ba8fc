export { WorkloadError, type WorkloadErrorCode } from "./errors.js";
export { type FioJob, type FioOptions, type FioPlan, planFioJobs } from "./fio/plan.js";
export { FIO_PRESETS } from "./fio/presets.js";
export {
  type AddressMapper,
  createMapper,
  MAPPING_MODES,
  type MappingDescription,
  type MappingMode,
  type MappingOptions,
  type PieceVisitor,
} from "./mapping/mapper.js";
export { Random } from "./random/random.js";
export { type Request, type RequestKind, type RequestSource, SECTOR_BYTES } from "./request.js";
export { SYNTHETIC_PATTERNS, type SyntheticOptions, type SyntheticPattern, syntheticWorkload } from "./synthetic.js";
export type { ByteStream } from "./text/bytes.js";
export { type DeviceSummary, summarizeTrace, type TraceSummary } from "./trace/summary.js";
export {
  TIME_UNITS,
  type TimeUnit,
  TRACE_FORMATS,
  type TraceFormat,
  type TraceInfo,
  type TraceInput,
  type TraceOptions,
  type TraceSource,
} from "./trace/trace.js";
export { readTrace } from "./trace/trace-reader.js";
