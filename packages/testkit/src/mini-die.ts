import type { ChipSetup } from "./chip-setup.js";

// Opcodes and status bits are spelled out, so that a wrong constant elsewhere cannot hide behind the same one here.

export interface DieSurroundings {
  readonly setup: ChipSetup;
  readonly violations: string[];
  readonly parameterPages: Uint8Array;
  nowNs: number;
  isProtected: boolean;
  junk: (() => number) | undefined;
}

const ID = Uint8Array.of(0x7f, 0x01, 0x00, 0x00);
const SIGNATURE = Uint8Array.of(0x4f, 0x4e, 0x46, 0x49);
const RESET_NS = 5000;
/** What a cache run allows while the array is at work, besides status and reset. */
const ALLOWED_IN_RUN = { program: [0x80, 0x85, 0x10, 0x15], read: [0x00, 0x31, 0x3f, 0x05, 0xe0] };

/**
 * One die of the `MiniChip`. Work takes effect in the array at once, and only the two ready times say when it is
 * over; a reset undoes or spoils what was not.
 */
export class MiniDie {
  cacheFreeNs = 0;
  private arrayFreeNs = 0;
  private run: "program" | "read" | undefined;
  private runBlock = 0;
  private failed = false;
  private failedBefore = false;
  private hasPageBefore = false;

  private opcode = 0xff;
  private cycles: number[] = [];
  private showsStatus = false;
  private register: Uint8Array = ID;
  private column = 0;
  private row = 0;

  private readonly pages = new Map<number, Uint8Array>();
  private unfinished: { row: number; endNs: number }[] = [];
  private readonly rawBytes: number;
  private readonly pageBits: number;

  constructor(
    private readonly die: number,
    private readonly world: DieSurroundings,
  ) {
    this.rawBytes = world.setup.pageBytes + world.setup.spareBytes;
    this.pageBits = Math.ceil(Math.log2(world.setup.pagesPerBlock));
  }

  command(opcode: number): void {
    const { nowNs } = this.world;
    this.showsStatus = opcode === 0x70;
    if (opcode === 0xff) this.reset();
    if (opcode === 0x70 || opcode === 0xff) return;
    const allowed = nowNs >= this.arrayFreeNs || (this.run !== undefined && ALLOWED_IN_RUN[this.run].includes(opcode));
    if (nowNs < this.cacheFreeNs || !allowed) this.complain(`command ${opcode.toString(16)}h while busy`);
    else this.execute(opcode);
    this.opcode = opcode;
    this.cycles = [];
  }

  address(cycle: number): void {
    const count = this.cycles.push(cycle);
    if (this.opcode === 0x90) this.offer(cycle === 0x20 ? SIGNATURE : ID);
    if (this.opcode === 0xec) {
      this.offer(this.world.parameterPages);
      this.occupy(this.world.setup.timing.tRNs);
    }
    if ((this.opcode === 0x80 || this.opcode === 0x85) && count === 2) this.column = this.number(0, 2);
    if (this.opcode === 0x80 && count === 5) this.row = this.checked(this.number(2, 3));
  }

  write(source: Uint8Array): void {
    if (this.world.nowNs < this.cacheFreeNs) this.complain("data in while busy");
    else if (this.opcode !== 0x80 && this.opcode !== 0x85) this.complain("data in outside a program");
    else if (this.column + source.length > this.rawBytes) this.complain("data in past the end of the page");
    else this.register.set(source, this.column);
    this.column += source.length;
  }

  read(target: Uint8Array): void {
    if (this.showsStatus) {
      target.fill(this.status());
      return;
    }
    if (this.world.nowNs < this.cacheFreeNs) this.complain("data out while busy");
    target.fill(0).set(this.register.subarray(this.column, this.column + target.length));
    this.column += target.length;
  }

  reset(): void {
    for (const { row, endNs } of this.unfinished) {
      if (endNs > this.world.nowNs) this.pages.set(row, new Uint8Array(this.rawBytes).fill(0x5a));
    }
    this.unfinished = [];
    this.failed = this.failedBefore = this.showsStatus = false;
    this.opcode = 0xff;
    this.occupy(RESET_NS);
  }

  private execute(opcode: number): void {
    const { cacheProgram, cacheRead, timing } = this.world.setup;
    const addressed = this.opcode === 0x00 && this.cycles.length === 5;
    const loading = this.opcode === 0x85 || (this.opcode === 0x80 && this.cycles.length === 5);
    if (opcode === 0x80) this.offer(new Uint8Array(this.rawBytes).fill(0xff));
    else if (opcode === 0x10 && loading) this.program(false);
    else if (opcode === 0x15 && loading && cacheProgram !== "none") this.program(true);
    else if (opcode === 0xd0 && this.opcode === 0x60 && this.cycles.length === 3) this.erase();
    else if (opcode === 0xe0 && this.opcode === 0x05) this.column = this.number(0, 2);
    else if (opcode === 0x30 && addressed) {
      this.row = this.checked(this.number(2, 3));
      this.offer(this.stored(this.row));
      this.column = this.number(0, 2);
      this.occupy(timing.tRNs);
      this.run = "read";
    } else if ((opcode === 0x31 || opcode === 0x3f) && cacheRead && this.run === "read") {
      this.offer(this.stored(this.row));
      this.cacheFreeNs = Math.max(this.world.nowNs, this.arrayFreeNs) + timing.tCacheNs;
      this.arrayFreeNs = this.cacheFreeNs + (opcode === 0x31 ? timing.tRNs : 0);
      if (opcode === 0x31) this.row = this.checked(addressed ? this.number(2, 3) : this.row + 1);
      else this.run = undefined;
    } else if (![0x00, 0x05, 0x60, 0x85, 0x90, 0xec].includes(opcode)) {
      this.complain(`command ${opcode.toString(16)}h is unknown or out of sequence`);
    }
  }

  private program(cached: boolean): void {
    const { nowNs, setup, isProtected } = this.world;
    if (isProtected) return;
    const block = this.row >> this.pageBits;
    const page = this.row - (block << this.pageBits);
    const overlaps = nowNs < this.arrayFreeNs;
    if (overlaps && setup.cacheProgram === "within-block" && block !== this.runBlock) {
      this.complain("a cache run crossed into another block");
    }
    for (let later = page; later < setup.pagesPerBlock; later++) {
      if (this.pages.has(this.row - page + later))
        this.complain(`block ${block} page ${page} programmed twice or out of order`);
    }
    this.hasPageBefore = this.run === "program";
    // With no page before, bit 1 is left holding the result of whatever came last.
    this.failedBefore = this.failed;
    this.failed = setup.failingPages.some((at) => at.die === this.die && at.block === block && at.page === page);
    const old = this.stored(this.row);
    this.pages.set(
      this.row,
      this.register.map((byte, column) => old[column] & (this.failed ? byte | 0x55 : byte)),
    );

    const startNs = Math.max(nowNs, this.arrayFreeNs) + (cached ? setup.timing.tCacheNs : 0);
    this.arrayFreeNs = startNs + setup.timing.tProgNs;
    this.cacheFreeNs = cached ? startNs : this.arrayFreeNs;
    this.run = cached ? "program" : undefined;
    this.runBlock = block;
    this.unfinished = [...this.unfinished.slice(-1), { row: this.row, endNs: this.arrayFreeNs }];
  }

  private erase(): void {
    const { setup, isProtected } = this.world;
    if (isProtected) return;
    const block = this.checked(this.number(0, 3)) >> this.pageBits;
    for (let page = 0; page < setup.pagesPerBlock; page++) this.pages.delete((block << this.pageBits) + page);
    this.failed = setup.failingBlocks.some((at) => at.die === this.die && at.block === block);
    this.occupy(setup.timing.tBersNs);
    this.unfinished = [{ row: block << this.pageBits, endNs: this.arrayFreeNs }];
  }

  private status(): number {
    const { nowNs, isProtected, junk } = this.world;
    const cacheFree = nowNs >= this.cacheFreeNs;
    const arrayFree = nowNs >= this.arrayFreeNs;
    const results = (this.failedBefore ? 0x02 : 0) | (this.failed && arrayFree ? 0x01 : 0);
    const undefinedBits = (cacheFree && this.hasPageBefore ? 0 : 0x02) | (arrayFree ? 0 : 0x01);
    const shown = junk ? (results & ~undefinedBits) | (junk() & undefinedBits) : results;
    return (isProtected ? 0 : 0x80) | (cacheFree ? 0x40 : 0) | (arrayFree ? 0x20 : 0) | shown;
  }

  /** Starts work that is no part of a cache run. */
  private occupy(ns: number): void {
    this.cacheFreeNs = this.arrayFreeNs = this.world.nowNs + ns;
    this.run = undefined;
    this.hasPageBefore = false;
  }

  private offer(bytes: Uint8Array): void {
    this.register = bytes;
    this.column = 0;
  }

  private stored(row: number): Uint8Array {
    return this.pages.get(row) ?? new Uint8Array(this.rawBytes).fill(0xff);
  }

  private number(start: number, count: number): number {
    return this.cycles.slice(start, start + count).reduce((sum, cycle, index) => sum + cycle * 256 ** index, 0);
  }

  private checked(row: number): number {
    const { blocks, pagesPerBlock } = this.world.setup;
    if (row >> this.pageBits >= blocks || row % 2 ** this.pageBits >= pagesPerBlock)
      this.complain(`there is no row ${row}`);
    return row;
  }

  private complain(message: string): void {
    this.world.violations.push(`die ${this.die}: ${message}`);
  }
}
