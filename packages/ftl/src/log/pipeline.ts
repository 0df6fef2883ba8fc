import type { PageBuffer } from "../layout/page-buffer.js";

/** A die holds two pages, and a lead page or a summary may be submitted before they are collected. */
const DEPTH = 8;
const FILTER_SIZE = 4096;

/** The pages that were submitted and whose outcomes have not been acted on, in order for each die. */
export class Pipeline {
  private readonly slots: (PageBuffer | undefined)[];
  private readonly first: Int32Array;
  private readonly count: Int32Array;
  /** Pages in flight, counted by the low bits of their ids: nearly every lookup ends here. */
  private readonly filter = new Uint16Array(FILTER_SIZE);

  constructor(dies: number) {
    this.slots = new Array(dies * DEPTH).fill(undefined);
    this.first = new Int32Array(dies);
    this.count = new Int32Array(dies);
  }

  isEmpty(die: number): boolean {
    return this.count[die] === 0;
  }

  push(buffer: PageBuffer): void {
    const { die } = buffer;
    this.slots[die * DEPTH + ((this.first[die] + this.count[die]++) & (DEPTH - 1))] = buffer;
    this.filter[buffer.id & (FILTER_SIZE - 1)]++;
  }

  /** The die's oldest page, if its outcome has arrived. */
  takeFinished(die: number): PageBuffer | undefined {
    const slot = die * DEPTH + this.first[die];
    const buffer = this.slots[slot];
    if (buffer === undefined || buffer.outcome === "pending") return undefined;
    this.slots[slot] = undefined;
    this.first[die] = (this.first[die] + 1) & (DEPTH - 1);
    this.count[die]--;
    this.filter[buffer.id & (FILTER_SIZE - 1)]--;
    return buffer;
  }

  /** The die on which a page with this id is in flight, or -1. */
  dieHolding(id: number): number {
    if (this.filter[id & (FILTER_SIZE - 1)] === 0) return -1;
    for (const buffer of this.slots) if (buffer?.id === id) return buffer.die;
    return -1;
  }
}
