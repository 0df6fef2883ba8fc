// The contents of the tables' pages. Each begins with the record prefix and the sequence number as of which
// it is true, so that a page means the same wherever and whenever collection moves it.
import type { Defect } from "../bad-bytes/defect-table.js";
import type { Flash } from "../flash.js";
import { Cursor, getUint } from "../layout/bytes.js";
import { type Geometry, PageId, TABLE_BODY_OFFSET } from "../layout/geometry.js";
import { beginRecord, PREFIX_BYTES, SEQUENCE_BYTES } from "../layout/records.js";
import type { Space } from "../space/space.js";
import { putWear } from "./wear-page.js";

const NO_OWNER = 0xffffffff;

/** Writes the table page `id` as things stand. No page may be in flight. */
export function putTablePage(main: Uint8Array, id: number, asOf: number, flash: Flash, space: Space): void {
  const { firstTrimId, firstWearId, firstLocatorId } = flash.geometry;
  const cursor = beginRecord(main, space.volume);
  cursor.put(SEQUENCE_BYTES, asOf);
  if (id === PageId.RECOVERY_NOTES) flash.notes.put(cursor);
  else if (id < firstWearId) putTrims(main, (id - firstTrimId) >> 1, flash.geometry, space);
  else if (id < firstLocatorId) putWear(cursor, id - firstWearId, flash);
  else putDefects(cursor, id - firstLocatorId, flash);
}

export function tableAsOf(main: Uint8Array): number {
  return getUint(main, PREFIX_BYTES, SEQUENCE_BYTES);
}

/** One bit for each logical page, set if it holds no data. */
function putTrims(main: Uint8Array, chunk: number, { firstHostId, pagesPerTrimChunk }: Geometry, { map }: Space): void {
  const first = firstHostId + chunk * pagesPerTrimChunk;
  const end = Math.min(first + pagesPerTrimChunk, map.end);
  for (let id = first; id < end; id++) {
    if (map.addressOf(id) >= 0) main[TABLE_BODY_OFFSET + ((id - first) >> 3)] &= ~(1 << ((id - first) & 7));
  }
}

/** Whether the `index`-th logical page of a trim chunk held no data. */
export function isTrimmed(main: Uint8Array, index: number): boolean {
  return (main[TABLE_BODY_OFFSET + (index >> 3)] & (1 << (index & 7))) !== 0;
}

function putDefects(cursor: Cursor, chunk: number, { defects, geometry: { entriesPerChunk } }: Flash): void {
  for (const { owner, page, column } of defects.entries.slice(chunk * entriesPerChunk, (chunk + 1) * entriesPerChunk)) {
    cursor.put(4, owner);
    cursor.put(2, page);
    cursor.put(2, column);
  }
}

export function getDefects(main: Uint8Array, { entriesPerChunk }: Geometry): Defect[] {
  const cursor = new Cursor(main, TABLE_BODY_OFFSET);
  const next = (): Defect => ({ owner: cursor.get(4), page: cursor.get(2), column: cursor.get(2) });
  return Array.from({ length: entriesPerChunk }, next).filter(({ owner }) => owner !== NO_OWNER);
}
