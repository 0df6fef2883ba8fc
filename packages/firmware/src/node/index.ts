export { guarded } from "./guarded.js";
export { loadFirmware } from "./load.js";
