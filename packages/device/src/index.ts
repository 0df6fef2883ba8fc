export type { Fidelity } from "./array/fidelity.js";
export type { ChipCounters, Violation, ViolationCode } from "./control/violations.js";
export { DeviceError, type DeviceErrorCode } from "./errors.js";
export { type Fault, parseFaults } from "./faults/fault.js";
export { NandChip } from "./nand-chip.js";
export type { ChipOptions, LoadOptions } from "./options.js";
export { builtInProfile, profileNames } from "./profiles/built-in.js";
export { type ChipProfile, parseProfile } from "./profiles/profile.js";
