import type { ChipDescription } from "@nandlab/bus";
import { DriverError } from "./errors.js";

export function isIndex(value: number, count: number): boolean {
  return (value | 0) === value && value >= 0 && value < count;
}

/** Throws unless `value` is a whole number from 0 to `count - 1`. */
export function checkIndex(name: string, value: number, count: number): void {
  if (!isIndex(value, count)) throw outOfRange(name, value, count);
}

function outOfRange(name: string, value: number, count: number): DriverError {
  return new DriverError("bad-request", `${name} must be a whole number from 0 to ${count - 1}, not ${value}`);
}

/** Checks requests against a chip's geometry, and turns blocks and pages into rows. */
export class Addressing {
  readonly rawBytes: number;
  private readonly blocks: number;
  private readonly pagesPerBlock: number;
  private readonly pageBits: number;

  constructor(chip: ChipDescription) {
    this.rawBytes = chip.pageBytes + chip.spareBytes;
    this.blocks = chip.blocks;
    this.pagesPerBlock = chip.pagesPerBlock;
    this.pageBits = Math.ceil(Math.log2(chip.pagesPerBlock));
  }

  checkBlock(block: number): void {
    checkIndex("block", block, this.blocks);
  }

  checkPage(block: number, page: number): void {
    checkIndex("block", block, this.blocks);
    checkIndex("page", page, this.pagesPerBlock);
  }

  checkBuffer(data: Uint8Array, blankBytes: number): void {
    if (!(data.length >= this.rawBytes)) throw this.tooShort(data);
    checkIndex("blankBytes", blankBytes, this.rawBytes + 1);
  }

  rowOf(block: number, page: number): number {
    return (block << this.pageBits) | page;
  }

  private tooShort(data: Uint8Array): DriverError {
    const message = `a raw page, main and spare area, takes ${this.rawBytes} bytes, but the buffer has ${data.length}`;
    return new DriverError("bad-request", message);
  }
}
