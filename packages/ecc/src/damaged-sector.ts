import type { SectorScheme } from "./sector-scheme.js";

/** The last byte of the CRC that marks lost data, and of the one stored for a real CRC of all ones. */
export const LOST_CRC_END = 0xff;
export const SUBSTITUTE_CRC_END = 0xfe;

/**
 * A sector whose check bytes do not match its data. Its bytes are numbered through the data and then the check bytes.
 * The page is not written until `apply`: a correction is a list of powers, judged by syndromes and residue alone.
 */
export class DamagedSector {
  readonly syndromes: Int32Array;
  /** The stored check bytes XOR those that the data asks for: the codeword modulo the divisor, then wrong padding. */
  private readonly difference: Uint8Array;
  /** The codeword modulo the CRC polynomial. */
  private residue = 0;
  private readonly crc: Uint8Array;
  private readonly correctedCrc: Uint8Array;
  private dataAt = 0;
  private checkAt = 0;

  constructor(readonly scheme: SectorScheme) {
    this.syndromes = new Int32Array(scheme.strength);
    this.difference = new Uint8Array(scheme.checkBytes);
    this.crc = new Uint8Array(scheme.crcBytes);
    this.correctedCrc = new Uint8Array(scheme.crcBytes);
  }

  load(page: Uint8Array, dataAt: number, checkAt: number, expected: Uint8Array, expectedAt: number): void {
    const { scheme, difference } = this;
    this.dataAt = dataAt;
    this.checkAt = checkAt;
    for (let i = 0; i < scheme.checkBytes; i++) difference[i] = page[checkAt + i] ^ expected[expectedAt + i];
    for (let i = 0; i < scheme.crcBytes; i++) this.crc[i] = page[checkAt + i];
    this.residue = scheme.analyse(difference, this.syndromes);
  }

  /** Whether the sector would pass its CRC with these bits flipped. One marked lost does not. */
  passesCrc(powers: Int32Array, count: number): boolean {
    const { scheme } = this;
    let residue = this.residue;
    for (let i = 0; i < count; i++) residue ^= scheme.residues[powers[i]];
    if (residue === 0) return !this.isMarkedLost(powers, count);
    return residue === scheme.substituteResidue && this.crcWouldEndIn(SUBSTITUTE_CRC_END, powers, count);
  }

  isMarkedLost(powers: Int32Array, count: number): boolean {
    return this.crcWouldEndIn(LOST_CRC_END, powers, count);
  }

  /** Flips the bits and mends the padding. Lists each bit changed from flips[from], and returns where the list ends. */
  apply(page: Uint8Array, powers: Int32Array, count: number, flips: Int32Array, from: number): number {
    const { checkBits, checkBytes, codewordBits } = this.scheme;
    let end = from;
    for (let i = 0; i < count; i++) {
      flips[end++] = 8 * this.columnOf(this.byteOf(powers[i])) + (~(codewordBits - 1 - powers[i]) & 7);
    }
    for (let i = checkBits; i < 8 * checkBytes; i++) {
      if (this.difference[i >> 3] & (0x80 >> (i & 7))) flips[end++] = 8 * this.checkAt + (i ^ 7);
    }
    for (let i = from; i < end; i++) page[flips[i] >> 3] ^= 1 << (flips[i] & 7);
    return end;
  }

  byteOf(power: number): number {
    return (this.scheme.codewordBits - 1 - power) >> 3;
  }

  columnOf(byte: number): number {
    return byte < this.scheme.sectorBytes ? this.dataAt + byte : this.checkAt + byte - this.scheme.sectorBytes;
  }

  /** -1 for a column that holds no bit of the codeword. */
  byteAtColumn(column: number): number {
    const { sectorBytes, checkBits } = this.scheme;
    if (column >= this.dataAt && column < this.dataAt + sectorBytes) return column - this.dataAt;
    return column >= this.checkAt && 8 * (column - this.checkAt) < checkBits ? sectorBytes + column - this.checkAt : -1;
  }

  private crcWouldEndIn(lastByte: number, powers: Int32Array, count: number): boolean {
    const { scheme, correctedCrc } = this;
    for (let i = 0; i < scheme.crcBytes; i++) correctedCrc[i] = this.crc[i];
    for (let i = 0; i < count; i++) {
      const bit = scheme.checkBits - 1 - powers[i];
      if (bit >= 0 && bit < 8 * scheme.crcBytes) correctedCrc[bit >> 3] ^= 0x80 >> (bit & 7);
    }
    return scheme.crcIsOnesThen(correctedCrc, 0, lastByte);
  }
}
