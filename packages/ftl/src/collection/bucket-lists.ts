/** Blocks sorted into buckets, each a list in order of arrival. Every step takes constant time. */
export class BucketLists {
  /** Rings of blocks, each through one more node that stands for its bucket. */
  private readonly next: Int32Array;
  private readonly previous: Int32Array;

  constructor(
    private readonly blocks: number,
    buckets: number,
  ) {
    this.next = new Int32Array(blocks + buckets);
    this.previous = new Int32Array(blocks + buckets);
    for (let node = blocks; node < blocks + buckets; node++) this.next[node] = this.previous[node] = node;
  }

  get ramBytes(): number {
    return this.next.byteLength + this.previous.byteLength;
  }

  /** The block that came first to the lowest bucket that has any, or -1. */
  first(): number {
    for (let node = this.blocks; node < this.next.length; node++) if (this.next[node] !== node) return this.next[node];
    return -1;
  }

  add(block: number, bucket: number): void {
    const { next, previous } = this;
    const ring = this.blocks + bucket;
    const last = previous[ring];
    next[last] = block;
    previous[block] = last;
    next[block] = ring;
    previous[ring] = block;
  }

  remove(block: number): void {
    const { next, previous } = this;
    next[previous[block]] = next[block];
    previous[next[block]] = previous[block];
  }
}
