import { getUint, putUint } from "./bytes.js";
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import type { PageLayout } from "./page-layout.js";

/** The top two bits of the header's last byte. */
const PREVIOUS_GOOD = 0x80;
const BY_RECOVERY = 0x40;

/** The header is the id, then the sequence number with two flags in its top bits. */
export function putHeader(buffer: PageBuffer, offset: number, { idBytes, headerBytes }: PageLayout): void {
  const { data } = buffer;
  putUint(data, offset, idBytes, buffer.id);
  putUint(data, offset + idBytes, headerBytes - idBytes, buffer.sequence);
  data[offset + headerBytes - 1] |= (buffer.previousGood ? PREVIOUS_GOOD : 0) | (buffer.byRecovery ? BY_RECOVERY : 0);
}

export function getHeader(buffer: PageBuffer, offset: number, layout: PageLayout, idCount: number): void {
  const { data } = buffer;
  const { idBytes, headerBytes } = layout;
  const id = getUint(data, offset, idBytes);
  const last = data[offset + headerBytes - 1];
  let sequence = last & ~(PREVIOUS_GOOD | BY_RECOVERY);
  for (let index = headerBytes - 2; index >= idBytes; index--) sequence = sequence * 256 + data[offset + index];
  buffer.id = id < idCount ? id | 0 : NO_ID;
  buffer.sequence = sequence;
  buffer.previousGood = (last & PREVIOUS_GOOD) !== 0;
  buffer.byRecovery = (last & BY_RECOVERY) !== 0;
}
