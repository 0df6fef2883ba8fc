import { SectorCode } from "@nandlab/ecc";
import { countBits } from "./bytes.js";
import type { Geometry } from "./geometry.js";
import { getHeader, putHeader } from "./header.js";
import { NO_ID, type PageBuffer } from "./page-buffer.js";
import type { PageCodec } from "./page-codec.js";
import type { PageLayout } from "./page-layout.js";

/** More damaged codewords than this speak of a torn or faded page, which no search for one byte can mend. */
const MAX_RESCUED_CODEWORDS = 2;
const MAX_SUSPECTS_IN_CODEWORD = 2;

/** BCH and a CRC for each sector, and for the header. */
export class EccCodec implements PageCodec {
  readonly hostBlankBytes = 0;
  readonly firstTellingColumn = 0;
  flipCount = 0;
  worstFlips = 0;

  private readonly sectors: SectorCode;
  private readonly header: SectorCode | undefined;
  private readonly sectorBytes: number;

  constructor(
    private readonly geometry: Geometry,
    private readonly layout: PageLayout,
  ) {
    const { codewords, codewordBytes, headerBytes, headerStrength, checkOffset, crcBytes, strength } = layout;
    const sectorBytes = codewordBytes + (headerStrength === 0 ? headerBytes : 0);
    this.sectorBytes = sectorBytes;
    this.sectors = new SectorCode({ sectors: codewords, sectorBytes, dataOffset: 0, checkOffset, crcBytes, strength });
    this.header =
      headerStrength === 0
        ? undefined
        : new SectorCode({
            sectors: 1,
            sectorBytes: headerBytes,
            dataOffset: geometry.pageBytes,
            checkOffset: geometry.pageBytes + headerBytes,
            crcBytes: 2,
            strength: headerStrength,
          });
  }

  flipColumn(index: number): number {
    const { flips, flipCount } = this.sectors;
    return (index < flipCount || this.header === undefined ? flips[index] : this.header.flips[index - flipCount]) >> 3;
  }

  encode(buffer: PageBuffer): void {
    const { data } = buffer;
    putHeader(buffer, this.geometry.pageBytes, this.layout);
    if (!buffer.checksValid || this.header === undefined) {
      // A sector that is written as lost must differ from an erased one.
      for (let erased = this.erasedAmong(data, buffer.lost); erased !== 0; erased &= erased - 1) {
        data[(31 - Math.clz32(erased & -erased)) * this.sectorBytes] = 0;
      }
      this.sectors.encode(data, buffer.lost);
    }
    this.header?.encode(data);
    for (let column = this.layout.usedBytes; column < data.length; column++) data[column] = 0xff;
    buffer.checksValid = true;
    buffer.blankBytes = 0;
  }

  decode(buffer: PageBuffer): void {
    const { sectors, header } = this;
    buffer.lost = sectors.decode(buffer.data);
    // An erased sector bears the mark of a lost one, but it is a torn page's, or was read at the wrong level.
    buffer.uncorrectable = sectors.uncorrectable | this.erasedAmong(buffer.data, buffer.lost);
    buffer.checksValid = buffer.uncorrectable === 0;
    this.flipCount = sectors.flipCount;
    this.worstFlips = sectors.worstFlips;
    let headerGood = buffer.uncorrectable === 0;
    if (header !== undefined) {
      headerGood = header.decode(buffer.data) === 0;
      this.flipCount += header.flipCount;
      this.worstFlips = Math.max(this.worstFlips, header.worstFlips);
    }
    if (headerGood) getHeader(buffer, this.geometry.pageBytes, this.layout, this.geometry.idCount);
    else buffer.id = NO_ID;
  }

  merge(buffer: PageBuffer, other: PageBuffer): void {
    const { codewords, checkOffset, checkBytes } = this.layout;
    const copy = (start: number, count: number): void =>
      buffer.data.set(other.data.subarray(start, start + count), start);
    // At a high read level a torn sector reads as erased, which decodes as lost. That is no gain.
    const gained = buffer.uncorrectable & ~other.lost;
    const headerGained = buffer.id === NO_ID && other.id !== NO_ID;
    for (let codeword = 0; codeword < codewords; codeword++) {
      if ((gained & (1 << codeword)) === 0) continue;
      copy(codeword * this.sectorBytes, this.sectorBytes);
      copy(checkOffset + codeword * checkBytes, checkBytes);
    }
    if (headerGained) copy(this.geometry.pageBytes, checkOffset - this.geometry.pageBytes);
    if (gained !== 0 || headerGained) this.decode(buffer);
  }

  rescue(buffer: PageBuffer, suspects: readonly number[]): void {
    const { data, uncorrectable } = buffer;
    const { codewords, checkOffset, checkBytes } = this.layout;
    const within = (column: number, start: number, count: number): boolean => column >= start && column < start + count;
    const tryColumns = (code: SectorCode, codeword: number, columns: readonly number[]): boolean =>
      columns.length > 0 && columns.length <= MAX_SUSPECTS_IN_CODEWORD && code.rescueColumns(data, codeword, columns);

    for (let codeword = 0; codeword < codewords; codeword++) {
      if ((uncorrectable & (1 << codeword)) === 0) continue;
      const columns = suspects.filter(
        (column) =>
          within(column, codeword * this.sectorBytes, this.sectorBytes) ||
          within(column, checkOffset + codeword * checkBytes, checkBytes),
      );
      if (!tryColumns(this.sectors, codeword, columns) && countBits(uncorrectable) <= MAX_RESCUED_CODEWORDS) {
        this.sectors.rescueByte(data, codeword);
      }
    }
    if (buffer.id === NO_ID && this.header !== undefined) {
      const { pageBytes } = this.geometry;
      const columns = suspects.filter((column) => within(column, pageBytes, checkOffset - pageBytes));
      if (!tryColumns(this.header, 0, columns) && uncorrectable === 0) this.header.rescueByte(data, 0);
    }
    this.decode(buffer);
  }

  /** Those of the codewords in `mask` whose data is all FFh. */
  private erasedAmong(data: Uint8Array, mask: number): number {
    let erased = 0;
    for (let codeword = 0; mask !== 0 && codeword < this.layout.codewords; codeword++) {
      if ((mask & (1 << codeword)) === 0) continue;
      const end = (codeword + 1) * this.sectorBytes;
      let column = end - this.sectorBytes;
      while (column < end && data[column] === 0xff) column++;
      if (column === end) erased |= 1 << codeword;
    }
    return erased;
  }
}
