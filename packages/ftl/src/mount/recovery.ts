import { Cause } from "../counters.js";
import type { Engine } from "../engine.js";
import type { PageBuffer } from "../layout/page-buffer.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import type { Survivors } from "./trims.js";

/**
 * Makes what a scan found permanent. Every block that the power cut left without a summary is emptied and erased, so
 * that no page that was in flight can read differently later. The power may fail again at any point: nothing is
 * erased before all that replaces it has a page behind it.
 */
export class Recovery {
  private tails: PageBuffer[];
  private blocksLeft: number[] = [];

  constructor(
    private readonly engine: Engine,
    { tails, doubtfulTrims, doubtfulBlocks }: Survivors,
  ) {
    const { flash, space } = engine;
    this.tails = tails.filter((tail) => flash.blocks.isGood(this.blockOf(tail.address)));
    this.tails.sort((a, b) => a.sequence - b.sequence);
    for (let block = 0; block < flash.blocks.count; block++) {
      if (flash.blocks.state[block] === BlockState.OPEN) this.blocksLeft.push(block);
    }
    for (const block of doubtfulBlocks) space.pin(block);
    for (const id of doubtfulTrims) {
      space.trim(id);
      flash.changes.noteTrim(id - flash.geometry.firstHostId);
    }
  }

  run(): void {
    const { flash, space, log } = this.engine;
    const { blocks, geometry } = flash;
    const load = (block: number): number =>
      blocks.validPages[block] + this.tails.filter(({ address }) => this.blockOf(address) === block).length;

    // First the blocks that need no writing. One of them may hold a checkpoint, which must not outlive any change.
    const idle = (block: number): boolean => load(block) === 0 && !blocks.has(block, BlockFlag.TRIM_PINNED);
    for (const block of this.blocksLeft.filter(idle)) this.wipe(block);

    log.recovering = true;
    this.rewriteTails(({ id }) => id < geometry.firstWearId);
    this.secure();
    space.unpinTrims();
    // The emptiest first, so that cut after cut cannot use up the free blocks.
    for (const block of [...this.blocksLeft].sort((a, b) => load(a) - load(b))) this.empty(block);
    log.recovering = false;

    this.engine.sync();
  }

  /** For a mount that cannot write: the tails are served from where they lie. */
  adoptInPlace(): void {
    for (const { id, address } of this.tails) this.engine.space.commit(id, address);
    this.tails = [];
  }

  private empty(block: number): void {
    const { space, mover, flash } = this.engine;
    // An older copy must not be moved while a newer tail waits: it would overtake it.
    this.rewriteTails(
      ({ id, address }) => this.blockOf(address) === block || this.blockOf(space.map.addressOf(id)) === block,
    );
    this.engine.log.drain();
    if (flash.blocks.validPages[block] > 0) mover.empty(block, Cause.REFRESH);
    this.secure();
    this.wipe(block);
  }

  /** Writes the newest tail of each id that has a `wanted` one. */
  private rewriteTails(wanted: (tail: PageBuffer) => boolean): void {
    const { log } = this.engine;
    for (const id of new Set(this.tails.filter(wanted).map((tail) => tail.id))) {
      const newest = this.tails.findLast((tail) => tail.id === id) as PageBuffer;
      const copy = log.buffers.take().begin(id, Cause.REFRESH);
      copy.data.set(newest.data);
      copy.lost = newest.lost;
      log.append(copy, Math.min(1, this.engine.space.reserve.streams - 1));
      log.drain();
      this.tails = this.tails.filter((tail) => tail.id !== id);
    }
  }

  private secure(): void {
    const { log, upkeep, flash } = this.engine;
    do {
      upkeep.emptyFailedBlocks();
      log.proveComplete();
    } while (flash.moves.failed.length > 0);
  }

  private wipe(block: number): void {
    const { flash, space, care } = this.engine;
    const { state } = flash.blocks;
    // Moving its last page has freed it. If it is open again, the log has erased it already.
    const reused = this.engine.log.heads.some((head) => head.block === block) || state[block] === BlockState.CLOSED;
    if (state[block] === BlockState.FREE) space.claim(block, BlockState.OPEN);
    if (state[block] === BlockState.OPEN && !reused) this.engine.wipe(block);
    care.examineWaiting();
    flash.changes.noteBlock(block);
    this.blocksLeft = this.blocksLeft.filter((other) => other !== block);
  }

  private blockOf(address: number): number {
    return address >> this.engine.flash.geometry.pageShift;
  }
}
