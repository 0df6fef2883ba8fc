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

export function saveBlock(writer: ImageWriter, stored: StoredBlock, pages: number, scratch: PageRegister): void {
  for (let page = 0; page < pages; page++) {
    stored.get(page, scratch);
    writeRun(writer, scratch.from, scratch.bytes.subarray(scratch.from, scratch.to));
    const layers = stored.marginal?.get(page) ?? [];
    writer.uint32(layers.length);
    for (const bits of layers) {
      writeRun(writer, bits.column, bits.pattern);
      writer.float64(bits.charge);
      writer.int32(bits.seed);
      writer.float64(bits.sinceHours);
    }
  }
}

export function loadBlock(reader: ImageReader, stored: StoredBlock, pages: number, scratch: PageRegister): void {
  for (let page = 0; page < pages; page++) {
    const data = readRun(reader, scratch.bytes.length);
    scratch.clear();
    scratch.load(data.column, data.bytes, 0, data.bytes.length);
    stored.put(page, scratch);
    for (let left = reader.uint32(); left > 0; left--) {
      const { column, bytes } = readRun(reader, scratch.bytes.length);
      const charge = reader.float64();
      const seed = reader.int32();
      stored.addMarginal(page, { column, pattern: new Uint8Array(bytes), charge, seed, sinceHours: reader.float64() });
    }
  }
}
