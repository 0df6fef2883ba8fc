import { NandChip } from "@nandlab/device";

export const TINY = { blocks: 16, geometry: { pageBytes: 512, spareBytes: 16, pagesPerBlock: 8 } };

/** Seeded bytes, about half of whose bits are 0. */
export function pattern(length, seed = 1) {
  let state = seed;
  return Uint8Array.from({ length }, () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return state >>> 24;
  });
}

export const blank = (length) => new Uint8Array(length).fill(0xff);

export function wrongBits(actual, expected) {
  let count = 0;
  actual.forEach((byte, index) => {
    for (let difference = byte ^ expected[index]; difference; difference &= difference - 1) count++;
  });
  return count;
}

/** Drives a chip cycle by cycle, with datasheet numbers and none of the project's constants. */
export class Host {
  constructor(options = {}) {
    this.chip = options instanceof NandChip ? options : new NandChip(options);
    this.bus = this.chip.bus;
    this.geometry = this.chip.profile.geometry;
    this.raw = this.geometry.pageBytes + this.geometry.spareBytes;
  }

  cmd(opcode, ...cycles) {
    this.bus.command(opcode);
    for (const cycle of cycles) this.bus.address(cycle);
    return this;
  }

  row(block, page = 0) {
    const row = block * 2 ** Math.ceil(Math.log2(this.geometry.pagesPerBlock)) + page;
    return Array.from({ length: this.geometry.rowCycles }, (_, index) => (row >> (8 * index)) & 0xff);
  }

  at(block, page, column = 0) {
    return [...[column & 0xff, column >> 8].slice(0, this.geometry.columnCycles), ...this.row(block, page)];
  }

  send(bytes) {
    this.bus.write(Uint8Array.from(bytes), 0, bytes.length);
    return this;
  }

  take(count = this.raw) {
    const bytes = new Uint8Array(count);
    this.bus.read(bytes, 0, count);
    return bytes;
  }

  wait() {
    if (!this.bus.waitReady(1e9)) throw new Error("the chip stayed busy");
    return this;
  }

  status() {
    return this.cmd(0x70).take(1)[0];
  }

  /** Loads and confirms a page, without waiting. */
  load(block, page, bytes, confirm = 0x10, column = 0) {
    return this.cmd(0x80, ...this.at(block, page, column))
      .send(bytes)
      .cmd(confirm);
  }

  program(block, page, bytes, column = 0) {
    return this.load(block, page, bytes, 0x10, column).wait().status();
  }

  startErase(...blocks) {
    for (const block of blocks) this.cmd(0x60, ...this.row(block));
    return this.cmd(0xd0);
  }

  erase(...blocks) {
    return this.startErase(...blocks)
      .wait()
      .status();
  }

  open(block, page, column = 0) {
    this.cmd(0x00, ...this.at(block, page, column));
    if (this.chip.description.commandSet === "large-page") this.cmd(0x30);
    return this.wait();
  }

  read(block, page) {
    return this.open(block, page).take();
  }

  /** The simulated time that `work` takes. */
  time(work) {
    const start = this.bus.now();
    work();
    return this.bus.now() - start;
  }

  cutAfter(ns) {
    this.bus.delay(ns);
    this.chip.powerOff();
    this.chip.powerOn();
    return this;
  }

  get broken() {
    return this.chip.violations.map((violation) => violation.code);
  }
}
