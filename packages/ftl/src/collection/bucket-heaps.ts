const NIL = -1;

/**
 * Blocks sorted into buckets, each a pairing heap with its oldest block on top. Moving a block takes nearly constant
 * time, and a policy looks at one block for each bucket however large the chip is.
 */
export class BucketHeaps {
  private readonly roots: Int32Array;
  private readonly bucket: Uint16Array;
  private readonly time: Float64Array;
  private readonly child: Int32Array;
  private readonly next: Int32Array;
  /** The sibling before a block, or its parent if it is the first child. */
  private readonly previous: Int32Array;

  constructor(blocks: number, buckets: number) {
    this.roots = new Int32Array(buckets).fill(NIL);
    this.bucket = new Uint16Array(blocks);
    this.time = new Float64Array(blocks);
    this.child = new Int32Array(blocks);
    this.next = new Int32Array(blocks);
    this.previous = new Int32Array(blocks);
  }

  get ramBytes(): number {
    const tables = [this.roots, this.bucket, this.time, this.child, this.next, this.previous];
    return tables.reduce((sum, table) => sum + table.byteLength, 0);
  }

  /** -1 for an empty bucket. */
  oldest(bucket: number): number {
    return this.roots[bucket];
  }

  timeOf(block: number): number {
    return this.time[block];
  }

  add(block: number, bucket: number, time: number): void {
    this.time[block] = time;
    this.insert(block, bucket);
  }

  move(block: number, bucket: number): void {
    this.remove(block);
    this.insert(block, bucket);
  }

  remove(block: number): void {
    const { child, next, previous } = this;
    const bucket = this.bucket[block];
    const heir = this.mergeSiblings(child[block]);
    if (this.roots[bucket] === block) {
      this.roots[bucket] = heir;
      return;
    }
    // The heir is no older than the block, so it can take the block's place.
    const before = previous[block];
    const after = next[block];
    const successor = heir === NIL ? after : heir;
    if (child[before] === block) child[before] = successor;
    else next[before] = successor;
    if (heir !== NIL) {
      previous[heir] = before;
      next[heir] = after;
    }
    if (after !== NIL) previous[after] = heir === NIL ? before : heir;
  }

  private insert(block: number, bucket: number): void {
    const root = this.roots[bucket];
    this.bucket[block] = bucket;
    this.child[block] = NIL;
    this.roots[bucket] = root === NIL ? block : this.link(root, block);
  }

  /** Makes the younger of two heaps the first child of the older. The result's sibling links are left undefined. */
  private link(a: number, b: number): number {
    const parent = this.time[b] < this.time[a] ? b : a;
    const younger = parent === a ? b : a;
    const first = this.child[parent];
    this.next[younger] = first;
    if (first !== NIL) this.previous[first] = younger;
    this.previous[younger] = parent;
    this.child[parent] = younger;
    return parent;
  }

  /** Pairs the heaps from left to right, then joins the pairs from right to left. */
  private mergeSiblings(first: number): number {
    const { next } = this;
    let pairs = NIL;
    for (let a = first; a !== NIL; ) {
      const b = next[a];
      const rest = b === NIL ? NIL : next[b];
      const pair = b === NIL ? a : this.link(a, b);
      next[pair] = pairs;
      pairs = pair;
      a = rest;
    }
    let merged = NIL;
    while (pairs !== NIL) {
      const rest = next[pairs];
      merged = merged === NIL ? pairs : this.link(merged, pairs);
      pairs = rest;
    }
    return merged;
  }
}
