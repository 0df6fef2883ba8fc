import type { PageBuffer } from "../layout/page-buffer.js";

/** A die holds two pages, and a lead page or a summary may be submitted before they are collected. */
const DEPTH = 8;
const FILTER_SIZE = 4096;

/** A ring of one die's pages, oldest first. */
class Queue {
  readonly slots: (PageBuffer | undefined)[] = Array.from({ length: DEPTH }, () => undefined);
  first = 0;
  count = 0;
}

/** The pages that were submitted and whose outcomes have not been acted on, in order for each die. */
export class Pipeline {
  private readonly queues: readonly Queue[];
  /** Pages in flight, counted by the low bits of their ids: nearly every lookup ends here. */
  private readonly filter = new Uint16Array(FILTER_SIZE);

  constructor(dies: number) {
    this.queues = Array.from({ length: dies }, () => new Queue());
  }

  isEmpty(die: number): boolean {
    return this.queues[die].count === 0;
  }

  push(buffer: PageBuffer): void {
    const queue = this.queues[buffer.die];
    queue.slots[(queue.first + queue.count++) & (DEPTH - 1)] = buffer;
    this.filter[buffer.id & (FILTER_SIZE - 1)]++;
  }

  /** The die's oldest page, if its outcome has arrived. */
  takeFinished(die: number): PageBuffer | undefined {
    const queue = this.queues[die];
    const buffer = queue.slots[queue.first];
    if (buffer === undefined || buffer.outcome === "pending") return undefined;
    queue.slots[queue.first] = undefined;
    queue.first = (queue.first + 1) & (DEPTH - 1);
    queue.count--;
    this.filter[buffer.id & (FILTER_SIZE - 1)]--;
    return buffer;
  }

  /** False if no page with this id is in flight. */
  mayHold(id: number): boolean {
    return this.filter[id & (FILTER_SIZE - 1)] !== 0;
  }

  /** The die on which a page with this id is in flight, or -1. */
  dieHolding(id: number): number {
    return this.queues.findIndex(({ slots }) => slots.some((buffer) => buffer?.id === id));
  }
}
