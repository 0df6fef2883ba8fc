import { builtInProfile } from "@nandlab/device";
import { Host, pattern, wrongBits } from "../host.js";

export const CHIPS = ["mt29f2g08", "toshiba-32mb", "sst-mlc4", "sst-mlc8"];
export const YEAR = 8760;
export const fails = (status) => (status & 1) === 1;
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mean = (values) => sum(values) / values.length;
export const upTo = (count) => [...Array(count).keys()];

/** A built-in profile with values replaced by their dotted keys. */
export function edited(name, edits = {}) {
  const profile = builtInProfile(name);
  for (const [path, value] of Object.entries(edits)) {
    const keys = path.split(".");
    const last = keys.pop();
    keys.reduce((section, key) => section[key], profile)[last] = value;
  }
  return profile;
}

/** A small chip at `cells` fidelity, whose pages are numbered through the blocks and each have their own data. */
export class Bench extends Host {
  constructor(name, edits = {}, options = {}) {
    super(typeof name === "string" ? { profile: edited(name, edits), fidelity: "cells", blocks: 8, ...options } : name);
  }

  place(page) {
    return [Math.floor(page / this.geometry.pagesPerBlock), page % this.geometry.pagesPerBlock];
  }

  data(page) {
    const key = `${this.raw} ${page}`;
    if (!DATA.has(key)) DATA.set(key, pattern(this.raw, Math.imul(page + 1, 0x9e3779b1)));
    return DATA.get(key);
  }

  /** Programs the first pages, and notes how that went. */
  fill(pages, bytes) {
    const before = this.chip.pulses?.program;
    this.pages = pages;
    this.failures = 0;
    this.programNs = 0;
    for (let page = 0; page < pages; page++) {
      this.load(...this.place(page), bytes ?? this.data(page));
      this.programNs += this.time(() => this.wait()) / pages;
      this.failures += this.status() & 1;
    }
    this.pulses = (this.chip.pulses?.program - before) / pages;
    return this;
  }

  /** Reads back what `fill` wrote. */
  check() {
    const pages = upTo(this.pages).map((page) => ({
      wrong: wrongBits(this.read(...this.place(page)), this.data(page)),
      flags: this.status() & 0x18,
    }));
    return { errors: sum(pages.map(({ wrong }) => wrong)), flagged: pages.filter(({ flags }) => flags).length, pages };
  }

  errors() {
    return this.check().errors;
  }

  /** Cycles every block to this share of its rated life. */
  wear(share) {
    for (let block = 0; block < this.geometry.blocks; block++) {
      while (this.chip.eraseCount(0, block) < share * this.chip.description.endurance) this.erase(block);
    }
    return this;
  }

  age(hours, celsius) {
    this.chip.age({ hours, celsius });
    return this;
  }

  hammer(block, page, reads) {
    for (let read = 0; read < reads; read++) this.open(block, page);
    return this;
  }

  setFeature(address, ...bytes) {
    return this.cmd(0xef, address)
      .send([...bytes, 0, 0, 0].slice(0, 4))
      .wait();
  }

  getFeature(address) {
    return [...this.cmd(0xee, address).wait().take(4)];
  }

  volts(page = 0) {
    return [...this.chip.cellVoltages(0, ...this.place(page))];
  }

  readNs() {
    const large = this.chip.description.commandSet === "large-page";
    this.cmd(0x00, ...this.at(0, 0));
    if (large) this.cmd(0x30);
    return this.time(() => this.wait());
  }
}

const DATA = new Map();
