import type { ChipDescription } from "@nandlab/bus";
import { DriverError } from "./errors.js";

/** Throws unless `value` is a whole number from 0 to `count - 1`. */
export function checkIndex(name: string, value: number, count: number): void {
  if ((value | 0) !== value || value < 0 || value >= count) throw outOfRange(name, value, count);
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

  /** It is on the path of every page, so it looks for the reason only once it knows that there is one. */
  checkTransfer(block: number, page: number, data: Uint8Array, blankBytes: number): void {
    const whole = (block | 0) === block && (page | 0) === page && (blankBytes | 0) === blankBytes;
    const low = block < this.blocks && page < this.pagesPerBlock && blankBytes <= this.rawBytes;
    if (!(whole && low && (block | page | blankBytes) >= 0 && data.length >= this.rawBytes)) {
      this.refuseTransfer(block, page, data, blankBytes);
    }
  }

  rowOf(block: number, page: number): number {
    return (block << this.pageBits) | page;
  }

  private refuseTransfer(block: number, page: number, data: Uint8Array, blankBytes: number): never {
    this.checkPage(block, page);
    checkIndex("blankBytes", blankBytes, this.rawBytes + 1);
    const message = `a raw page, main and spare area, takes ${this.rawBytes} bytes, but the buffer has ${data.length}`;
    throw new DriverError("bad-request", message);
  }
}
