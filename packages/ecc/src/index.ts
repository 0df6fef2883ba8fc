export { crc32 } from "./crc32.js";
export { EccError, type EccErrorCode } from "./errors.js";
export { SectorCode, type SectorLayout } from "./sector-code.js";
