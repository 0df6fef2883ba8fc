export type { Pages } from "./board/pages.js";
export type { Board, Disk, Firmware } from "./contract/disk.js";
export { FirmwareError, type FirmwareErrorCode } from "./contract/errors.js";
export { STARTER_FILES } from "./generated/starter.js";
export type { ScriptBoard } from "./script/script-board.js";
export { wasmFirmware } from "./wasm/wasm-firmware.js";
