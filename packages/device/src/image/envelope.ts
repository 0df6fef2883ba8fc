import { DeviceError } from "../errors.js";
import { crc32 } from "./checksum.js";
import { MARK_BYTES, readJournal, truncatedImage } from "./journal.js";
import { corruptImage, ImageReader, type ImageWriter } from "./stream.js";

const MAGIC = new TextEncoder().encode("NANDLAB\x1a");
/** An image has the lowest version that can hold it, so that earlier releases read all they can. */
const Version = { PLAIN: 1, JOURNALED: 2 } as const;
const Header = { VERSION: 8, CRC: 12, BODY_BYTES: 16, END: 24 } as const;

/** The most that Node reads from a file in one piece. */
export const MAX_IMAGE_BYTES = 2 ** 31 - 1;

/** Puts the header before a body. */
export function sealImage(body: ImageWriter): Uint8Array {
  const imageBytes = Header.END + body.length;
  if (imageBytes + MARK_BYTES > MAX_IMAGE_BYTES) {
    const advice = "use fewer blocks, or timing fidelity";
    throw new DeviceError("image-too-large", `the image would take ${imageBytes} B, and the limit is 2 GiB: ${advice}`);
  }
  const image = new Uint8Array(imageBytes);
  body.copyTo(image, Header.END);
  const view = new DataView(image.buffer);
  image.set(MAGIC);
  view.setUint32(Header.VERSION, Version.PLAIN, true);
  view.setBigUint64(Header.BODY_BYTES, BigInt(body.length), true);
  view.setUint32(Header.CRC, crc32(image.subarray(Header.BODY_BYTES)), true);
  return image;
}

/** Makes the header of a sealed image say that a journal follows. Returns the checksum that the journal starts from. */
export function announceJournal(image: Uint8Array): number {
  const view = new DataView(image.buffer, image.byteOffset, image.length);
  view.setUint32(Header.VERSION, Version.JOURNALED, true);
  return view.getUint32(Header.CRC, true);
}

/** Checks the header and the checksums, and returns readers of the body and of each record of changes to it. */
export function openImage(image: Uint8Array): { body: ImageReader; records: ImageReader[] } {
  if (!MAGIC.every((byte, index) => index >= image.length || image[index] === byte)) {
    throw new DeviceError("image-foreign", "this is not a nandlab chip image: it does not begin with NANDLAB");
  }
  if (image.length < Header.END) throw truncatedImage(image, `at least ${Header.END}`);
  const view = new DataView(image.buffer, image.byteOffset, image.length);
  const version = view.getUint32(Header.VERSION, true);
  if (version > Version.JOURNALED) {
    const reason = `the chip image has version ${version}, and this nandlab reads up to ${Version.JOURNALED}: upgrade it`;
    throw new DeviceError("image-newer", reason);
  }
  if (version === 0) throw corruptImage("its version is 0");
  const bodyEnd = Header.END + Number(view.getBigUint64(Header.BODY_BYTES, true));
  const isPlain = version === Version.PLAIN;
  if (image.length < bodyEnd) throw truncatedImage(image, `${bodyEnd}`);
  if (isPlain && image.length > bodyEnd) throw corruptImage(`${image.length - bodyEnd} bytes follow its end`);
  const crc = view.getUint32(Header.CRC, true);
  if (crc32(image.subarray(Header.BODY_BYTES, bodyEnd)) !== crc) throw corruptImage("its checksum does not match");
  const body = new ImageReader(image.subarray(Header.END, bodyEnd));
  return { body, records: isPlain ? [] : readJournal(image, bodyEnd, crc) };
}
