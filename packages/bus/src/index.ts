export type { ChipDescription } from "./chip-description.js";
export { BusError, type BusErrorCode } from "./errors.js";
export { BLANK_SOURCE, DISCARD_TARGET, MAX_RAW_PAGE_BYTES, type NandBus } from "./nand-bus.js";
export { Feature, IdAddress, Opcode, Status } from "./opcodes.js";
export { encodeParameterPage } from "./parameter-page.js";
export { type ParameterPage, readParameterPage } from "./parameter-page-reader.js";
export { BusRecorder, type RecorderOptions } from "./recorder/bus-recorder.js";
export { CycleSequencer, type PageFormat, type Sequencer, type SequencingBus } from "./sequencer.js";
export { type PowerSwitch, WireServer } from "./wire-server.js";
