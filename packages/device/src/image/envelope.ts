import { DeviceError } from "../errors.js";
import { corruptImage, ImageReader, type ImageWriter } from "./stream.js";

const MAGIC = new TextEncoder().encode("NANDLAB\x1a");
const IMAGE_VERSION = 1;
const Header = { VERSION: 8, CRC: 12, BODY_BYTES: 16, END: 24 } as const;

/** The most that Node reads from a file in one piece. */
const MAX_IMAGE_BYTES = 2 ** 31 - 1;

/** CRC-32 as in zlib, four bytes a step. Row k of the table is a byte followed by k zero bytes. */
function crc32(bytes: Uint8Array): number {
  const table = new Int32Array(4 * 256);
  for (let entry = 0; entry < table.length; entry++) {
    let value = entry < 256 ? entry : table[entry - 256];
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    table[entry] = value;
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = -1;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    const word = crc ^ view.getInt32(at, true);
    const low = table[768 + (word & 0xff)] ^ table[512 + ((word >>> 8) & 0xff)];
    crc = low ^ table[256 + ((word >>> 16) & 0xff)] ^ table[word >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}

/** Puts the header before a body. */
export function sealImage(body: ImageWriter): Uint8Array {
  const chunks = body.chunks();
  const imageBytes = chunks.reduce<number>((sum, chunk) => sum + chunk.length, Header.END);
  if (imageBytes > MAX_IMAGE_BYTES) {
    const advice = "use fewer blocks, or timing fidelity";
    throw new DeviceError("image-too-large", `the image would take ${imageBytes} B, and the limit is 2 GiB: ${advice}`);
  }
  const image = new Uint8Array(imageBytes);
  let at: number = Header.END;
  for (const chunk of chunks) {
    image.set(chunk, at);
    at += chunk.length;
  }
  const view = new DataView(image.buffer);
  image.set(MAGIC);
  view.setUint32(Header.VERSION, IMAGE_VERSION, true);
  view.setBigUint64(Header.BODY_BYTES, BigInt(imageBytes - Header.END), true);
  view.setUint32(Header.CRC, crc32(image.subarray(Header.BODY_BYTES)), true);
  return image;
}

/** Checks the header and the checksum, and returns a reader of the body. */
export function openImage(image: Uint8Array): ImageReader {
  if (!MAGIC.every((byte, index) => index >= image.length || image[index] === byte)) {
    throw new DeviceError("image-foreign", "this is not a nandlab chip image: it does not begin with NANDLAB");
  }
  const truncated = (wanted: string): DeviceError =>
    new DeviceError("image-truncated", `the chip image is cut short: it has ${image.length} of ${wanted} bytes`);
  if (image.length < Header.END) throw truncated(`at least ${Header.END}`);
  const view = new DataView(image.buffer, image.byteOffset, image.length);
  const version = view.getUint32(Header.VERSION, true);
  if (version > IMAGE_VERSION) {
    const reason = `the chip image has version ${version}, and this nandlab reads up to ${IMAGE_VERSION}: upgrade it`;
    throw new DeviceError("image-newer", reason);
  }
  if (version === 0) throw corruptImage("its version is 0");
  const imageBytes = Header.END + Number(view.getBigUint64(Header.BODY_BYTES, true));
  if (image.length < imageBytes) throw truncated(`${imageBytes}`);
  if (image.length > imageBytes) throw corruptImage(`${image.length - imageBytes} bytes follow its end`);
  if (crc32(image.subarray(Header.BODY_BYTES)) !== view.getUint32(Header.CRC, true)) {
    throw corruptImage("its checksum does not match");
  }
  return new ImageReader(image.subarray(Header.END));
}
