export type { BlockAddress, ChipFactory, ChipSetup, ChipTiming, ChipUnderTest, PageAddress } from "./chip-setup.js";
export {
  assertChipConforms,
  type BlockRange,
  type CheckResult,
  type ConformanceOptions,
  type ConformanceReport,
  checkChip,
} from "./conformance/check-chip.js";
export { TestkitError, type TestkitErrorCode } from "./errors.js";
export { MiniChip } from "./mini-chip.js";
export { checkFailurePatterns, checkProperties, type PatternOptions, type PropertyOptions } from "./properties.js";
export { type Operation, type Scenario, scenarios } from "./scenario.js";
export { type DriverFactory, type DriverUnderTest, runScenario, type Subjects } from "./scenario-run.js";
