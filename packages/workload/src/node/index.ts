export { readTextFile } from "./files.js";
export { openTrace } from "./open-trace.js";
