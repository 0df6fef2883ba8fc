import type { Field } from "./field.js";
import { RootFinder } from "./root-finder.js";

/**
 * Finds wrong bits from syndromes. A bit is named by its power of x in the codeword, so the last parity bit is 0.
 * Syndromes are the values of the error polynomial at α, α³, ... α^(2t-1); the even ones follow by squaring.
 */
export class ErrorLocator {
  /** The wrong bits that the last `locate` found. */
  readonly powers: Int32Array;
  private readonly rootFinder: RootFinder;
  /** At 256j + b: the logarithm of syndrome j of byte b. */
  private readonly byteLogs: Uint16Array;
  private readonly syndromeLogs: Int32Array;
  private readonly locator: Int32Array;
  private readonly previousLogs: Int32Array;
  private readonly saved: Int32Array;

  constructor(
    private readonly field: Field,
    private readonly strength: number,
  ) {
    this.powers = new Int32Array(strength);
    this.rootFinder = new RootFinder(field, strength);
    this.syndromeLogs = new Int32Array(2 * strength + 1);
    this.locator = new Int32Array(strength + 1);
    this.previousLogs = new Int32Array(strength + 1);
    this.saved = new Int32Array(strength + 1);
    this.byteLogs = Uint16Array.from({ length: 256 * strength }, (_, index) => {
      let value = 0;
      for (let bit = 0; bit < 8; bit++) {
        if (index & (1 << bit)) value ^= field.exp[(bit * (2 * (index >> 8) + 1)) % field.order];
      }
      return field.log[value];
    });
  }

  /** Adds to the syndromes those of a byte whose lowest bit has the given power, which padding can make negative. */
  addByte(syndromes: Int32Array, byte: number, power: number): void {
    const { exp, order } = this.field;
    let shift = power < 0 ? power + order : power;
    const stride = 2 * shift >= order ? 2 * shift - order : 2 * shift;
    for (let j = 0; j < this.strength; j++) {
      syndromes[j] ^= exp[this.byteLogs[256 * j + byte] + shift];
      shift += stride - order;
      shift += order & (shift >> 31);
    }
  }

  /** Sets the syndromes to those of a left-aligned remainder of `bits` terms. Its padding is ignored. */
  setSyndromes(syndromes: Int32Array, remainder: Uint8Array, bits: number): void {
    for (let j = 0; j < this.strength; j++) syndromes[j] = 0;
    for (let i = 0, power = bits - 8; power > -8; i++, power -= 8) {
      this.addByte(syndromes, power < 0 ? remainder[i] & (255 << -power) : remainder[i], power);
    }
  }

  /** Returns how many bits are wrong, or -1 if no `limit` bits (at most t) of the codeword explain the syndromes. */
  locate(syndromes: Int32Array, codewordBits: number, limit: number): number {
    const count = this.findLocator(syndromes, limit);
    if (count <= 0) return count;
    const { locator, saved: reversed, powers } = this;
    if (locator[count] === 0) return -1;
    for (let i = 0; i <= count; i++) reversed[i] = locator[count - i];
    if (!this.rootFinder.find(reversed, count, powers)) return -1;
    for (let i = 0; i < count; i++) {
      powers[i] = this.field.log[powers[i]];
      if (powers[i] >= codewordBits) return -1;
    }
    return count;
  }

  /** Berlekamp-Massey, without the steps that change nothing in a binary code. Returns the length, or -1. */
  private findLocator(syndromes: Int32Array, limit: number): number {
    const { strength, syndromeLogs, locator, previousLogs, saved } = this;
    const { exp, log, order } = this.field;
    for (let j = 0; j < strength; j++) {
      syndromeLogs[2 * j + 1] = log[syndromes[j]];
      syndromeLogs[2 * j + 2] = log[exp[2 * syndromeLogs[j + 1]]];
      locator[j + 1] = 0;
    }
    locator[0] = 1;
    previousLogs[0] = 0;
    let length = 0;
    let previousLength = 0;
    let previousDiscrepancyLog = 0;
    for (let step = 0, gap = 1; step < 2 * strength; step += 2, gap += 2) {
      let discrepancy = syndromes[step >> 1];
      for (let i = 1; i <= length; i++) discrepancy ^= exp[log[locator[i]] + syndromeLogs[step + 1 - i]];
      if (discrepancy === 0) continue;
      const grows = 2 * length <= step;
      if (grows) {
        if (step + 1 - length > limit) return -1;
        for (let i = 0; i <= length; i++) saved[i] = log[locator[i]];
      }
      let scale = log[discrepancy] - previousDiscrepancyLog;
      scale += order & (scale >> 31);
      for (let i = 0; i <= previousLength; i++) locator[i + gap] ^= exp[previousLogs[i] + scale];
      if (grows) {
        for (let i = 0; i <= length; i++) previousLogs[i] = saved[i];
        previousLength = length;
        previousDiscrepancyLog = log[discrepancy];
        length = step + 1 - length;
        gap = 0;
      }
    }
    return length;
  }
}
