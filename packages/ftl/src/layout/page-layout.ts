import { SectorCode } from "@nandlab/ecc";
import { FtlError } from "../errors.js";
import type { Geometry } from "./geometry.js";

/** Where everything lies in a raw page, before bad bytes are steered. It follows from the chip alone. */
export interface PageLayout {
  readonly idBytes: number;
  /** The header lies right behind the main area. */
  readonly headerBytes: number;
  /** 0 when the header shares the codeword of the page's only sector. */
  readonly headerStrength: number;
  readonly codewords: number;
  /** Main-area bytes in each codeword. */
  readonly codewordBytes: number;
  readonly strength: number;
  readonly crcBytes: 2 | 4;
  readonly checkOffset: number;
  readonly checkBytes: number;
  /** The first column that the header and the check bytes leave free. */
  readonly usedBytes: number;
  /** The most bad bytes that a page can bear. One more byte stands in for the column of the bad-block mark. */
  readonly redundantBytes: number;
}

const MAX_CODEWORDS = 32;
const MAX_REDUNDANT_BYTES = 8;
/** A chip that asks for less still gets this much, where the spare area has room. */
const PREFERRED_STRENGTH = 4;
const MAX_HEADER_STRENGTH = 8;

function layOut(geometry: Geometry, strength: number, crcBytes: 2 | 4, headerApart: boolean): PageLayout {
  const { chip, pageBytes, rawBytes, idCount, rawPages } = geometry;
  const codewordBytes = pageBytes % chip.eccStepBytes === 0 ? Math.max(chip.eccStepBytes, 512) : 512;
  const codewords = pageBytes / codewordBytes;
  // The id of all ones is left unused, so that an erased header names nothing.
  const idBytes = Math.max(2, Math.ceil(Math.log2(idCount + 1) / 8));
  // 38 bits of sequence number outlast a million cycles of 2^18 pages.
  const headerBytes = idBytes + (rawPages > 2 ** 18 ? 6 : 5);
  const headerStrength = headerApart ? Math.min(strength, MAX_HEADER_STRENGTH) : 0;
  const headerCheckBytes = headerApart ? SectorCode.checkBytes(headerBytes, 2, headerStrength) : 0;
  const checkOffset = pageBytes + headerBytes + headerCheckBytes;
  const checkBytes = SectorCode.checkBytes(codewordBytes + (headerApart ? 0 : headerBytes), crcBytes, strength);
  const usedBytes = checkOffset + codewords * checkBytes;
  const redundantBytes = Math.min(rawBytes - usedBytes - 1, MAX_REDUNDANT_BYTES);
  return {
    idBytes,
    headerBytes,
    headerStrength,
    codewords,
    codewordBytes,
    strength,
    crcBytes,
    checkOffset,
    checkBytes,
    usedBytes,
    redundantBytes,
  };
}

/** The best protection that leaves two redundant bytes; failing that, the best that fits at all. */
export function planPageLayout(geometry: Geometry): PageLayout {
  const { eccBits, eccStepBytes, spareBytes, model } = geometry.chip;
  const required = Math.max(1, eccBits);
  const candidates: PageLayout[] = [];
  for (let strength = Math.max(required, PREFERRED_STRENGTH); strength >= required; strength--) {
    for (const crcBytes of [4, 2] as const) {
      const apart = layOut(geometry, strength, crcBytes, true);
      candidates.push(apart);
      if (apart.codewords === 1) candidates.push(layOut(geometry, strength, crcBytes, false));
    }
  }
  const layout =
    candidates.find((candidate) => candidate.redundantBytes >= 2) ??
    candidates.find((candidate) => candidate.redundantBytes >= 0);
  if (layout === undefined) {
    const needed = Math.min(...candidates.map((candidate) => candidate.usedBytes)) + 1 - geometry.pageBytes;
    throw new FtlError(
      "unsupported-chip",
      `${model} has ${spareBytes} spare bytes a page, but a header and ${required}-bit ECC for each ${eccStepBytes} B need ${needed}`,
    );
  }
  if (layout.codewords > MAX_CODEWORDS) {
    throw new FtlError("unsupported-chip", `${model} has over ${MAX_CODEWORDS} ECC steps in a page`);
  }
  return layout;
}
