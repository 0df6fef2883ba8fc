export type { Board, Disk, Firmware } from "./disk.js";
export { FirmwareError, type FirmwareErrorCode } from "./errors.js";
