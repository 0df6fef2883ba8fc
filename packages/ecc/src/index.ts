export { Bch, type BchParameters } from "./bch.js";
export { crc32 } from "./crc32.js";
export { EccError, type EccErrorCode } from "./errors.js";
export { type HammingOrder, hammingCorrect, hammingEncode } from "./hamming.js";
export { SectorCode, type SectorLayout } from "./sector-code.js";
