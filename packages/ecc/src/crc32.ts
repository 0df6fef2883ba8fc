import { EccError } from "./errors.js";

const REFLECTED_POLYNOMIAL = 0xedb88320;

/** Entry 256k + b is the register after byte b and then k zero bytes. */
function buildTables(): Int32Array {
  const tables = new Int32Array(8 * 256);
  for (let i = 0; i < tables.length; i++) {
    let register = i < 256 ? i : tables[i - 256];
    for (let bit = 0; bit < 8; bit++) register = (register >>> 1) ^ (register & 1 ? REFLECTED_POLYNOMIAL : 0);
    tables[i] = register;
  }
  return tables;
}

const TABLES = /* @__PURE__ */ buildTables();

/** The CRC-32 of zlib, PNG and Ethernet over bytes[start] to bytes[end - 1], unsigned. */
export function crc32(bytes: Uint8Array, start = 0, end = bytes.length): number {
  if (!(Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start <= end && end <= bytes.length)) {
    throw new EccError("bad-length", `the range ${start} to ${end} does not lie within ${bytes.length} bytes`);
  }
  let register = -1;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    register =
      TABLES[0x700 + ((register & 255) ^ bytes[at])] ^
      TABLES[0x600 + (((register >>> 8) & 255) ^ bytes[at + 1])] ^
      TABLES[0x500 + (((register >>> 16) & 255) ^ bytes[at + 2])] ^
      TABLES[0x400 + ((register >>> 24) ^ bytes[at + 3])] ^
      TABLES[0x300 + bytes[at + 4]] ^
      TABLES[0x200 + bytes[at + 5]] ^
      TABLES[0x100 + bytes[at + 6]] ^
      TABLES[bytes[at + 7]];
  }
  for (; at < end; at++) register = (register >>> 8) ^ TABLES[(register & 255) ^ bytes[at]];
  return ~register >>> 0;
}
