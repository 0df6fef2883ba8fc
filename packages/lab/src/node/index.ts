export { nodeFiles } from "./files.js";
