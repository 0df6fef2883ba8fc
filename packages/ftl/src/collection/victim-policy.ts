import { BucketHeaps } from "./bucket-heaps.js";
import { BucketLists } from "./bucket-lists.js";

/**
 * Chooses the block to collect next. The FTL tells it about every full block that holds valid pages.
 * Time is counted in pages written.
 */
export interface VictimPolicy {
  /** A block became full at time `now`. At mount, the full blocks are added oldest first. */
  add(block: number, validPages: number, now: number): void;
  /** One of the block's pages was overwritten or trimmed. This runs for every write, so keep it short. */
  update(block: number, validPages: number): void;
  /** The block is no longer a candidate: it was picked, or emptied in some other way. */
  remove(block: number): void;
  /** One of the blocks added and not removed, or -1 if there is none. */
  pick(now: number): number;
  /** The size of the policy's tables, for the health report. */
  readonly ramBytes?: number;
}

export interface VictimPolicyContext {
  /** Blocks are numbered from 0 to one below this. */
  readonly blocks: number;
  /** The most valid pages that a block can have. */
  readonly pagesPerBlock: number;
}

export type VictimPolicyFactory = (context: VictimPolicyContext) => VictimPolicy;

/** The block with the fewest valid pages; among equals, the one that has stood longest at that count. */
class Greedy implements VictimPolicy {
  protected readonly lists: BucketLists;

  constructor({ blocks, pagesPerBlock }: VictimPolicyContext) {
    this.lists = new BucketLists(blocks, pagesPerBlock + 1);
  }

  get ramBytes(): number {
    return this.lists.ramBytes;
  }

  add(block: number, validPages: number): void {
    this.lists.add(block, validPages);
  }

  update(block: number, validPages: number): void {
    this.lists.remove(block);
    this.lists.add(block, validPages);
  }

  remove(block: number): void {
    this.lists.remove(block);
  }

  pick(): number {
    return this.lists.first();
  }
}

/** The oldest block, whatever it holds. */
class Fifo extends Greedy {
  override add(block: number): void {
    this.lists.add(block, 0);
  }

  override update(): void {
    // Only age counts.
  }
}

/** The block with the most age × space freed ÷ pages copied. Old data is worth moving: it will stay where it is put. */
class CostBenefit implements VictimPolicy {
  private readonly heaps: BucketHeaps;
  private readonly pagesPerBlock: number;

  constructor({ blocks, pagesPerBlock }: VictimPolicyContext) {
    this.heaps = new BucketHeaps(blocks, pagesPerBlock + 1);
    this.pagesPerBlock = pagesPerBlock;
  }

  get ramBytes(): number {
    return this.heaps.ramBytes;
  }

  add(block: number, validPages: number, now: number): void {
    this.heaps.add(block, validPages, now);
  }

  update(block: number, validPages: number): void {
    this.heaps.move(block, validPages);
  }

  remove(block: number): void {
    this.heaps.remove(block);
  }

  pick(now: number): number {
    let best = -1;
    let bestScore = -1;
    for (let validPages = 1; validPages <= this.pagesPerBlock; validPages++) {
      const block = this.heaps.oldest(validPages);
      if (block < 0) continue;
      const score = ((now - this.heaps.timeOf(block)) * (this.pagesPerBlock - validPages)) / validPages;
      if (score > bestScore) {
        best = block;
        bestScore = score;
      }
    }
    return best;
  }
}

export const VICTIM_POLICIES = {
  greedy: (context: VictimPolicyContext): VictimPolicy => new Greedy(context),
  fifo: (context: VictimPolicyContext): VictimPolicy => new Fifo(context),
  "cost-benefit": (context: VictimPolicyContext): VictimPolicy => new CostBenefit(context),
} as const;
