import type { ImageReader, ImageWriter } from "../image/stream.js";
import type { PageRegister } from "./page-register.js";
import type { StoredBlock } from "./stored-block.js";

/** A run of bytes within a page. */
function writeRun(writer: ImageWriter, column: number, bytes: Uint8Array): void {
  writer.uint32(column);
  writer.uint32(bytes.length);
  writer.bytes(bytes);
}

function readRun(reader: ImageReader, rawPageBytes: number): { column: number; bytes: Uint8Array } {
  const column = reader.below(rawPageBytes);
  return { column, bytes: reader.bytes(reader.below(rawPageBytes - column + 1)) };
}

export function savePlainPage(writer: ImageWriter, stored: StoredBlock, page: number, scratch: PageRegister): void {
  stored.get(page, scratch);
  writeRun(writer, scratch.from, scratch.bytes.subarray(scratch.from, scratch.to));
  writer.float64(stored.hoursOf(page));
}

export function loadPlainPage(reader: ImageReader, stored: StoredBlock, page: number, scratch: PageRegister): void {
  const data = readRun(reader, scratch.bytes.length);
  scratch.clear();
  scratch.load(data.column, data.bytes, 0, data.bytes.length);
  stored.drop(page);
  stored.put(page, scratch);
  const hours = reader.float64();
  if (hours > 0) stored.noteHours(page, hours);
}
