import type { DamagedSector } from "./damaged-sector.js";

/** The most that one rescue may risk of taking random bytes for a sector. */
const FALSE_ACCEPT_BOUND = 1e-8;

function span(basis: number[]): number[] {
  const words = [0];
  for (const word of basis) words.push(...words.map((other) => other ^ word));
  return words;
}

// Covering codes: every byte is within so many bits of one of the patterns.
const WITHIN_TWO = span([0xff, 0x0f, 0x33, 0x55]); // the extended Hamming code
const WITHIN_ONE = span([0xff, 0x0f, 0x33, 0x55, 0x01]);
const EVERY_BYTE = Array.from({ length: 256 }, (_, byte) => byte);

/**
 * Corrects past the code's strength where most wrong bits share a byte or two. It guesses a pattern for those bytes
 * that leaves few enough for BCH to find, and lets the CRC judge the result.
 */
export class Rescue {
  private readonly trial: Int32Array;
  private readonly powers: Int32Array;
  private count = 0;

  constructor(private readonly sector: DamagedSector) {
    this.trial = new Int32Array(sector.scheme.strength);
    this.powers = new Int32Array(sector.scheme.strength + 16);
  }

  /** Returns the column that had the most wrong bits, or -1. */
  anyByte(page: Uint8Array): number {
    const { codewordBits, strength } = this.sector.scheme;
    const bytes = Math.ceil(codewordBits / 8);
    const strays = this.straysAllowed(256 * bytes);
    if (strays < 0) return -1;
    for (const pattern of strength > 2 ? WITHIN_TWO : EVERY_BYTE) {
      // Below full strength nearly every wrong guess fails before the search for roots, which is most of the work.
      const limit = pattern === 0 || pattern === 0xff ? strength : strength - 1;
      for (let byte = 0; byte < (pattern === 0 ? 1 : bytes); byte++) {
        if (!this.tryPatterns(byte, pattern, byte, 0, limit)) continue;
        const worst = this.worstByte();
        if (this.count - this.bitsIn(worst) > strays) continue;
        this.apply(page);
        return this.count === 0 ? -1 : this.sector.columnOf(worst);
      }
    }
    return -1;
  }

  /** `bytes` are at most two different bytes of the codeword. */
  knownBytes(page: Uint8Array, bytes: number[]): boolean {
    const { strength } = this.sector.scheme;
    const strays = this.straysAllowed(256 ** bytes.length);
    if (strays < 0) return false;
    const [first = -1, second = -1] = bytes;
    const firstPatterns = first < 0 ? [0] : second < 0 || strength < 2 ? EVERY_BYTE : WITHIN_ONE;
    for (const secondPattern of second < 0 ? [0] : WITHIN_ONE) {
      for (const firstPattern of firstPatterns) {
        if (!this.tryPatterns(first, firstPattern, second, secondPattern, strength)) continue;
        if (this.count - this.bitsIn(first) - this.bitsIn(second) > strays) continue;
        this.apply(page);
        return true;
      }
    }
    return false;
  }

  /**
   * How many wrong bits a result may have outside its suspect bytes, or -1 if no result can be trusted. Random bytes
   * match any one error pattern with a chance of 2^-checkBits, so the bound limits how many patterns are acceptable.
   */
  private straysAllowed(guesses: number): number {
    const { checkBits, codewordBits, strength } = this.sector.scheme;
    const budget = (FALSE_ACCEPT_BOUND * 2 ** checkBits) / guesses;
    let patterns = 0;
    for (let strays = 0, choices = 1; strays <= strength; strays++) {
      patterns += choices;
      if (patterns > budget) return strays - 1;
      choices *= (codewordBits - strays) / (strays + 1);
    }
    return strength;
  }

  /** Whether BCH, with two bytes so changed, finds a codeword that passes the CRC. If so `powers` leads to it. */
  private tryPatterns(
    first: number,
    firstPattern: number,
    second: number,
    secondPattern: number,
    limit: number,
  ): boolean {
    const { sector, trial } = this;
    const { locator, codewordBits } = sector.scheme;
    for (let j = 0; j < trial.length; j++) trial[j] = sector.syndromes[j];
    this.addToTrial(first, firstPattern);
    this.addToTrial(second, secondPattern);
    const found = locator.locate(trial, codewordBits, limit);
    if (found < 0) return false;
    this.count = 0;
    for (let i = 0; i < found; i++) this.toggle(locator.powers[i]);
    for (let bit = 0; bit < 8; bit++) {
      if (firstPattern & (1 << bit)) this.toggle(this.lowestPower(first) + bit);
      if (secondPattern & (1 << bit)) this.toggle(this.lowestPower(second) + bit);
    }
    return sector.passesCrc(this.powers, this.count);
  }

  private lowestPower(byte: number): number {
    return this.sector.scheme.codewordBits - 8 * (byte + 1);
  }

  private addToTrial(byte: number, pattern: number): void {
    if (pattern === 0) return;
    const power = this.lowestPower(byte);
    this.sector.scheme.locator.addByte(this.trial, power < 0 ? pattern & (255 << -power) : pattern, power);
  }

  private toggle(power: number): void {
    if (power < 0) return; // padding
    const at = this.powers.indexOf(power);
    if (at >= 0 && at < this.count) this.powers[at] = this.powers[--this.count];
    else this.powers[this.count++] = power;
  }

  private bitsIn(byte: number): number {
    let bits = 0;
    for (let i = 0; i < this.count; i++) if (this.sector.byteOf(this.powers[i]) === byte) bits++;
    return bits;
  }

  private worstByte(): number {
    let worst = -1;
    for (let i = 0; i < this.count; i++) {
      const byte = this.sector.byteOf(this.powers[i]);
      if (this.bitsIn(byte) > this.bitsIn(worst)) worst = byte;
    }
    return worst;
  }

  private apply(page: Uint8Array): void {
    const flips = new Int32Array(this.count + 8 * this.sector.scheme.checkBytes);
    this.sector.apply(page, this.powers, this.count, flips, 0);
  }
}
