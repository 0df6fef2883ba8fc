export { loadDump, saveDump } from "./dump-file.js";
export { loadChip, saveChip } from "./image-file.js";
export { lockImage } from "./image-lock.js";
export { LiveImage } from "./live-image.js";
