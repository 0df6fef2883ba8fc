export { loadDump, saveDump } from "./dump-file.js";
export { loadChip, saveChip } from "./image-file.js";
