import type { PageBuffer } from "../layout/page-buffer.js";

const FILTER_SIZE = 4096;

/** One die's pages, linked from the oldest to the newest through `next`. */
class Queue {
  oldest: PageBuffer | undefined = undefined;
  newest: PageBuffer | undefined = undefined;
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
    return this.queues[die].oldest === undefined;
  }

  push(buffer: PageBuffer): void {
    const queue = this.queues[buffer.die];
    if (queue.newest === undefined) queue.oldest = buffer;
    else queue.newest.next = buffer;
    queue.newest = buffer;
    this.filter[buffer.id & (FILTER_SIZE - 1)]++;
  }

  /** The die's oldest page, if its outcome has arrived. */
  takeFinished(die: number): PageBuffer | undefined {
    const queue = this.queues[die];
    const buffer = queue.oldest;
    if (buffer === undefined || buffer.outcome === "pending") return undefined;
    queue.oldest = buffer.next;
    if (buffer.next === undefined) queue.newest = undefined;
    buffer.next = undefined;
    this.filter[buffer.id & (FILTER_SIZE - 1)]--;
    return buffer;
  }

  /** False if no page with this id is in flight. */
  mayHold(id: number): boolean {
    return this.filter[id & (FILTER_SIZE - 1)] !== 0;
  }

  /** The die on which a page with this id is in flight, or -1. */
  dieHolding(id: number): number {
    for (const { oldest } of this.queues) {
      for (let buffer = oldest; buffer !== undefined; buffer = buffer.next) if (buffer.id === id) return buffer.die;
    }
    return -1;
  }
}
