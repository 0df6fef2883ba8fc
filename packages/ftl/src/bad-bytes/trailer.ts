// The pages that a mount reads first must say how they are steered before their ECC can be used. So they end their
// main area with their own bad columns, three times over and each time with a CRC.
import { crc32 } from "@nandlab/ecc";
import { Cursor, getUint, putUint } from "../layout/bytes.js";
import type { PageLayout } from "../layout/page-layout.js";

const COPIES = 3;

function copyBytes(layout: PageLayout): number {
  return 1 + 2 * layout.redundantBytes + 2;
}

export function trailerBytes(layout: PageLayout): number {
  return COPIES * copyBytes(layout);
}

function sumOf(copy: Uint8Array): number {
  return crc32(copy, 0, copy.length - 2) & 0xffff;
}

export function trailerFor(layout: PageLayout, columns: readonly number[]): Uint8Array {
  const copy = new Uint8Array(copyBytes(layout)).fill(0xff);
  const cursor = new Cursor(copy, 0);
  cursor.put(1, columns.length);
  for (const column of columns) cursor.put(2, column);
  putUint(copy, copy.length - 2, 2, sumOf(copy));
  return Uint8Array.from({ length: COPIES * copy.length }, (_, index) => copy[index % copy.length]);
}

/** The bad columns that a raw main area names. None, if it has no readable trailer. */
export function getTrailer(main: Uint8Array, layout: PageLayout): number[] {
  const size = copyBytes(layout);
  const [a, b, c] = [1, 2, 3].map((index) => main.subarray(main.length - index * size).subarray(0, size));
  const majority = a.map((byte, index) => (byte & b[index]) | (byte & c[index]) | (b[index] & c[index]));
  const copy = [majority, a, b, c].find(
    (candidate) => candidate[0] <= layout.redundantBytes && getUint(candidate, size - 2, 2) === sumOf(candidate),
  );
  if (copy === undefined) return [];
  const cursor = new Cursor(copy, 1);
  return Array.from({ length: copy[0] }, () => cursor.get(2));
}
