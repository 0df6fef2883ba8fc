export type { Pages } from "./board/pages.js";
export type { Board, Disk, Firmware } from "./disk.js";
export { FirmwareError, type FirmwareErrorCode } from "./errors.js";
export type { ScriptBoard } from "./script/script-board.js";
export { wasmFirmware } from "./wasm/wasm-firmware.js";
