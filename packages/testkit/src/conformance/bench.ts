import type { ChipDescription, NandBus } from "@nandlab/bus";
import type { NandDriver } from "@nandlab/driver";
import { pattern } from "../random.js";

/** What a check found. It throws or returns `{ fault }` if the chip is wrong, and `{ skipped }` if it cannot tell. */
export type Finding = { readonly fine: string } | { readonly fault: string } | { readonly skipped: string };

/** A block that erased, and its first few pages that programmed. */
export interface Scratch {
  readonly block: number;
  readonly pages: readonly number[];
}

export const hex = (byte: number): string => `${byte.toString(16).toUpperCase().padStart(2, "0")}h`;
export const microseconds = (ns: number): string => `${Number((ns / 1000).toPrecision(3))} µs`;

export function readStatus(bus: NandBus): number {
  const byte = new Uint8Array(1);
  bus.command(0x70);
  bus.read(byte, 0, 1);
  return byte[0];
}

function bitCount(byte: number): number {
  return byte === 0 ? 0 : (byte & 1) + bitCount(byte >> 1);
}

/** One die under test: through the driver for ordinary work, and cycle by cycle for what a driver would hide. */
export class Bench {
  readonly chip: ChipDescription;
  readonly rawBytes: number;
  /** Ample for any one operation. */
  readonly patienceNs: number;

  constructor(
    readonly bus: NandBus,
    readonly driver: NandDriver,
    readonly die: number,
    private readonly bitErrors: number,
  ) {
    this.chip = driver.chip;
    this.rawBytes = this.chip.pageBytes + this.chip.spareBytes;
    this.patienceNs = 4 * Math.max(this.chip.tBersMaxNs, this.chip.tProgMaxNs);
  }

  /** Differs for each page and `round`, and leaves the bad-block mark alone. */
  pageData(block: number, page: number, round = 0): Uint8Array {
    const data = pattern((block * this.chip.pagesPerBlock + page) * 4 + round, this.rawBytes);
    data[this.chip.pageBytes + this.chip.badBlockMarkOffset] = 0xff;
    return data;
  }

  erased(): Uint8Array {
    return new Uint8Array(this.rawBytes).fill(0xff);
  }

  read(block: number, page: number): Uint8Array {
    const data = new Uint8Array(this.rawBytes);
    this.driver.read(this.die, block, page, data);
    return data;
  }

  /** Whether no ECC step has more wrong bits than are allowed. */
  matches(actual: Uint8Array, expected: Uint8Array): boolean {
    let wrongBits = 0;
    for (let column = 0; column < expected.length; column++) {
      if (column % this.chip.eccStepBytes === 0) wrongBits = 0;
      wrongBits += bitCount(actual[column] ^ expected[column]);
      if (wrongBits > this.bitErrors) return false;
    }
    return true;
  }

  /** Reads a second time before it says no, since noise in the sensing is no fault. */
  holds(block: number, page: number, expected: Uint8Array): boolean {
    return this.matches(this.read(block, page), expected) || this.matches(this.read(block, page), expected);
  }

  send(opcode: number, place: { block?: number; page?: number; column?: number } = {}): void {
    const { columnCycles, rowCycles, pagesPerBlock } = this.chip;
    const cycles = (value: number, count: number): void => {
      for (let cycle = 0; cycle < count; cycle++) this.bus.address(Math.floor(value / 256 ** cycle) % 256);
    };
    this.bus.command(opcode);
    if (place.column !== undefined) cycles(place.column, columnCycles);
    if (place.block !== undefined) {
      cycles(place.block * 2 ** Math.ceil(Math.log2(pagesPerBlock)) + (place.page ?? 0), rowCycles);
    }
  }

  /** Everything of a program but its confirm. */
  load(block: number, page: number, data: Uint8Array): void {
    if (this.chip.commandSet === "small-page") this.send(0x00);
    this.send(0x80, { block, page, column: 0 });
    this.bus.write(data, 0, data.length);
  }

  startRead(block: number, page: number, column: number): void {
    this.send(0x00, { block, page, column });
    if (this.chip.commandSet === "large-page") this.send(0x30);
  }

  take(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    this.bus.read(bytes, 0, count);
    return bytes;
  }

  /** The status bits that are high once everything is done. */
  get doneBits(): number {
    return this.chip.cacheProgram === "none" ? 0x40 : 0x60;
  }
}
