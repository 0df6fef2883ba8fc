import { DeviceError } from "../errors.js";
import { crc32 } from "./checksum.js";
import { corruptImage, ImageReader, type ImageWriter } from "./stream.js";

export const CRC_BYTES = 4;
const LENGTH_BYTES = 4;
export const RECORD_OVERHEAD_BYTES = LENGTH_BYTES + CRC_BYTES;
export const MARK_BYTES = 8 + CRC_BYTES;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The checksum that a mark or a record ends with. */
export function lastCrc(piece: Uint8Array): number {
  return viewOf(piece).getUint32(piece.length - CRC_BYTES, true);
}

function seal(piece: Uint8Array, previousCrc: number): Uint8Array {
  viewOf(piece).setUint32(piece.length - CRC_BYTES, crc32(piece.subarray(0, -CRC_BYTES), previousCrc), true);
  return piece;
}

function isSealed(piece: Uint8Array, previousCrc: number): boolean {
  return crc32(piece.subarray(0, -CRC_BYTES), previousCrc) === lastCrc(piece);
}

/** Says how much of the file is known to be on the disk. That tells a record that was lost from one never finished. */
export function sealMark(durableBytes: number, bodyCrc: number): Uint8Array {
  const mark = new Uint8Array(MARK_BYTES);
  viewOf(mark).setBigUint64(0, BigInt(durableBytes), true);
  return seal(mark, bodyCrc);
}

/** Its checksum carries on from that of the record before, or the body's, so it fits no other image or place. */
export function sealRecord(changes: ImageWriter, previousCrc: number): Uint8Array {
  const record = new Uint8Array(changes.length + RECORD_OVERHEAD_BYTES);
  viewOf(record).setUint32(0, changes.length, true);
  changes.copyTo(record, LENGTH_BYTES);
  return seal(record, previousCrc);
}

export function truncatedImage(image: Uint8Array, wanted: string): DeviceError {
  return new DeviceError("image-truncated", `the chip image is cut short: it has ${image.length} of ${wanted} bytes`);
}

/** The whole records behind the mark at `markAt`. What follows them is a flush that never ended, and is left out. */
export function readJournal(image: Uint8Array, markAt: number, bodyCrc: number): ImageReader[] {
  const view = viewOf(image);
  let at = markAt + MARK_BYTES;
  if (image.length < at) throw truncatedImage(image, `at least ${at}`);
  // The mark is written in place, so a crash can tear it. The records are on the disk by then.
  const durableBytes = isSealed(image.subarray(markAt, at), bodyCrc) ? Number(view.getBigUint64(markAt, true)) : at;
  if (image.length < durableBytes) throw truncatedImage(image, `${durableBytes}`);
  const records: ImageReader[] = [];
  for (let crc = bodyCrc; at + RECORD_OVERHEAD_BYTES <= image.length; ) {
    const end = at + RECORD_OVERHEAD_BYTES + view.getUint32(at, true);
    const record = image.subarray(at, end);
    if (end > image.length || !isSealed(record, crc)) break;
    records.push(new ImageReader(record.subarray(LENGTH_BYTES, -CRC_BYTES)));
    crc = lastCrc(record);
    at = end;
  }
  if (at < durableBytes) throw corruptImage(`the checksum of the changes at byte ${at} does not match`);
  return records;
}
