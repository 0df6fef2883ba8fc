import { Status } from "@nandlab/bus";
import type { ImageReader, ImageWriter } from "../image/stream.js";
import type { Timing } from "../profiles/profile.js";
import { deriveSeed, fixedDraw, Random } from "../random.js";
import { senseMarginal } from "./marginal-bits.js";
import { type ArrayContext, type MemoryArray, type Outcome, readLevelSteps } from "./memory-array.js";
import { PagePool } from "./page-pool.js";
import { PageRegister } from "./page-register.js";
import { StoredBlock } from "./stored-block.js";
import { loadBlock, saveBlock } from "./stored-block-image.js";

// All chosen.
/** A failed operation leaves its cells as a cut at this point would: about a fifth of them are wrong. */
const FAILED_PROGRESS = 0.55;
/** A block lasts between these multiples of the rated endurance. */
const SHORTEST_LIFE = 1.1;
const LONGEST_LIFE = 1.4;
/** Marginal cells with less charge than this can no longer read 0, and are forgotten. */
const NEGLIGIBLE_CHARGE = 0.01;
/** Charge drifts twice as fast for each `DOUBLING_CELSIUS` above `ROOM_CELSIUS`. */
const ROOM_CELSIUS = 25;
const DOUBLING_CELSIUS = 10;

/**
 * The array of `bytes` and `timing` fidelity: it keeps the bytes that the host really sent, and takes the profile's
 * typical times. A payload sent from `BLANK_SOURCE` never reaches it, which is what makes `timing` small and fast.
 */
export class StoredArray implements MemoryArray {
  /** An erased block has no entry. */
  private readonly blocks: (StoredBlock | undefined)[];
  private readonly unused: StoredBlock[] = [];
  private readonly pool: PagePool;
  private readonly random: Random;
  private readonly lifeSeed: number;
  private readonly eraseCounts: Uint32Array;
  private readonly endurance: number;
  private readonly pagesPerBlock: number;
  private readonly timing: Timing;
  private readonly outcome: Outcome = { busyNs: 0, failed: false, restoreFlags: 0 };
  private readonly scratch: PageRegister;
  /** At room temperature. */
  private ageHours = 0;

  // What `interrupt` needs to take the latest operation back.
  private erasedCount = 0;
  private readonly erasedBlocks: number[] = [];
  private readonly erasedContents: (StoredBlock | undefined)[] = [];
  private programmedBlock = 0;
  private programmedPage = 0;
  private programFailed = false;
  private readonly beforeProgram: PageRegister;

  constructor({ profile, seed, eraseCounts }: ArrayContext) {
    const { blocks, pageBytes, spareBytes, pagesPerBlock } = profile.geometry;
    this.blocks = new Array<StoredBlock | undefined>(blocks).fill(undefined);
    this.pool = new PagePool(pageBytes + spareBytes);
    this.scratch = new PageRegister(pageBytes + spareBytes);
    this.beforeProgram = new PageRegister(pageBytes + spareBytes);
    this.random = new Random(deriveSeed(seed, 0));
    this.lifeSeed = deriveSeed(seed, 1);
    this.eraseCounts = eraseCounts;
    this.endurance = profile.reliability.endurance;
    this.pagesPerBlock = pagesPerBlock;
    this.timing = profile.timing;
  }

  read(block: number, page: number, level: number, target: PageRegister): Outcome {
    const { outcome } = this;
    const stored = this.blocks[block];
    outcome.busyNs = this.timing.tRNs;
    outcome.restoreFlags = 0;
    if (stored === undefined) target.clear();
    else {
      stored.get(page, target);
      if (stored.marginal !== undefined) this.readMarginal(stored, page, level, target);
    }
    return outcome;
  }

  program(block: number, page: number, source: PageRegister, doomed: boolean): Outcome {
    if (this.erasedCount > 0) this.forgetErased();
    const { outcome } = this;
    const stored = this.blocks[block] ?? this.open(block);
    const failed = doomed || this.isWornOut(block);
    this.programmedBlock = block;
    this.programmedPage = page;
    this.programFailed = failed;
    if (failed) this.leaveMarginal(stored, page, source, FAILED_PROGRESS);
    else if (stored.isBlank(page)) {
      this.beforeProgram.clear();
      stored.put(page, source);
    } else this.programAgain(stored, page, source);
    outcome.busyNs = this.timing.tProgNs;
    outcome.failed = failed;
    return outcome;
  }

  erase(blocks: readonly number[], doomed: readonly boolean[], count: number): Outcome {
    this.forgetErased();
    const { outcome } = this;
    outcome.busyNs = this.timing.tBersNs + (count - 1) * this.timing.tBersNextBlockNs;
    outcome.failed = false;
    for (let index = 0; index < count; index++) {
      const block = blocks[index];
      this.erasedBlocks[index] = block;
      this.erasedContents[index] = this.blocks[block];
      this.blocks[block] = undefined;
      if (doomed[index] || this.isWornOut(block)) {
        outcome.failed = true;
        this.leavePartErased(index, FAILED_PROGRESS);
      }
    }
    this.erasedCount = count;
    return outcome;
  }

  interrupt(progress: number): void {
    if (this.erasedCount === 0) this.tearProgram(progress);
    for (let index = 0; index < this.erasedCount; index++) {
      // Only a failed erase has left anything, and that would never have got further than it did.
      const remains = this.blocks[this.erasedBlocks[index]];
      if (remains !== undefined) this.close(remains);
      this.blocks[this.erasedBlocks[index]] = undefined;
      this.leavePartErased(index, remains === undefined ? progress : Math.min(progress, FAILED_PROGRESS));
    }
  }

  flipBits(block: number, page: number, bitIndexes: readonly number[]): void {
    const stored = this.blocks[block] ?? this.open(block);
    const { scratch } = this;
    stored.get(page, scratch);
    for (const bit of bitIndexes) {
      scratch.cover(bit >> 3, (bit >> 3) + 1);
      scratch.bytes[bit >> 3] ^= 1 << (bit & 7);
    }
    stored.drop(page);
    stored.put(page, scratch);
  }

  age(hours: number, celsius: number): void {
    this.ageHours += hours * 2 ** ((celsius - ROOM_CELSIUS) / DOUBLING_CELSIUS);
  }

  save(writer: ImageWriter): void {
    writer.int32(this.random.state);
    writer.float64(this.ageHours);
    writer.uint32(this.blocks.filter((stored) => stored !== undefined).length);
    this.blocks.forEach((stored, block) => {
      if (stored === undefined) return;
      writer.uint32(block);
      saveBlock(writer, stored, this.pagesPerBlock, this.scratch);
    });
  }

  load(reader: ImageReader): void {
    this.random.state = reader.int32();
    this.ageHours = reader.float64();
    for (let left = reader.uint32(); left > 0; left--) {
      loadBlock(reader, this.open(reader.below(this.blocks.length)), this.pagesPerBlock, this.scratch);
    }
  }

  private isWornOut(block: number): boolean {
    const cycles = this.eraseCounts[block];
    if (cycles <= this.endurance) return false;
    return cycles > this.endurance * (SHORTEST_LIFE + (LONGEST_LIFE - SHORTEST_LIFE) * fixedDraw(this.lifeSeed, block));
  }

  private open(block: number): StoredBlock {
    const stored = this.unused.pop() ?? new StoredBlock(this.pagesPerBlock, this.pool);
    this.blocks[block] = stored;
    return stored;
  }

  private close(stored: StoredBlock): void {
    stored.reset();
    this.unused.push(stored);
  }

  private forgetErased(): void {
    for (let index = 0; index < this.erasedCount; index++) {
      const contents = this.erasedContents[index];
      if (contents !== undefined) this.close(contents);
    }
    this.erasedCount = 0;
  }

  private readMarginal(stored: StoredBlock, page: number, level: number, target: PageRegister): void {
    for (const bits of stored.marginal?.get(page) ?? []) {
      const undecided = senseMarginal(bits, this.ageHours, readLevelSteps(level), this.random.next(), target);
      if (undecided) this.outcome.restoreFlags = Status.RESTORE_LOW;
    }
  }

  private programAgain(stored: StoredBlock, page: number, source: PageRegister): void {
    const { scratch } = this;
    stored.get(page, this.beforeProgram);
    stored.get(page, scratch);
    if (source.from < source.to) scratch.cover(source.from, source.to);
    for (let column = source.from; column < source.to; column++) scratch.bytes[column] &= source.bytes[column];
    stored.drop(page);
    stored.put(page, scratch);
  }

  /** The cells that are 0 in `cells` now hold `charge`. */
  private leaveMarginal(stored: StoredBlock, page: number, cells: PageRegister, charge: number): void {
    if (cells.from === cells.to || charge < NEGLIGIBLE_CHARGE) return;
    const pattern = cells.bytes.slice(cells.from, cells.to);
    const seed = this.random.nextInt32();
    stored.addMarginal(page, { column: cells.from, pattern, charge, seed, sinceHours: this.ageHours });
  }

  private tearProgram(progress: number): void {
    const stored = this.blocks[this.programmedBlock];
    const page = this.programmedPage;
    if (stored === undefined) return;
    if (this.programFailed) {
      const layers = stored.marginal?.get(page);
      const latest = layers?.pop();
      if (latest) layers?.push({ ...latest, charge: Math.min(progress, latest.charge) });
      return;
    }
    stored.get(page, this.scratch);
    stored.drop(page);
    stored.put(page, this.beforeProgram);
    this.leaveMarginal(stored, page, this.scratch, progress);
  }

  /** Gives the `index`th block of the latest erase what it held before, less the share `progress` of its charge. */
  private leavePartErased(index: number, progress: number): void {
    const before = this.erasedContents[index];
    if (before === undefined) return;
    const after = this.open(this.erasedBlocks[index]);
    for (let page = 0; page < this.pagesPerBlock; page++) {
      for (const bits of before.marginal?.get(page) ?? []) {
        const charge = bits.charge * (1 - progress);
        if (charge >= NEGLIGIBLE_CHARGE) after.addMarginal(page, { ...bits, charge });
      }
      before.get(page, this.scratch);
      this.leaveMarginal(after, page, this.scratch, 1 - progress);
    }
  }
}
