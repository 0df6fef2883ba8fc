export { type Request, type RequestKind, type RequestSource, SECTOR_BYTES } from "./request.js";
