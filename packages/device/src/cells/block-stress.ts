import type { ArrayContext } from "../array/memory-array.js";
import type { ImageReader, ImageWriter } from "../image/stream.js";
import { deriveSeed } from "../random.js";
import type { CellParameters } from "./parameters.js";
import { roomHours, wearRate } from "./physics.js";

/** Until a block has had this many reads, which pages they went to makes no difference, and is not kept. */
export const UNTRACKED_READS = 4096;

/** What time, cycling and the work on other pages have done to the blocks of one array. */
export class BlockStress {
  /** The array's age, in hours at 25 °C. */
  hours = 0;
  /** Since each block's last erase. */
  readonly reads: Uint32Array;
  readonly programs: Uint32Array;
  readonly eraseCounts: Uint32Array;
  readonly endurance: number;
  /** By block and page. A read stresses every page of its block but its own. */
  private readonly ownReads = new Map<number, Uint32Array>();
  private readonly wearRates: Float32Array;
  private readonly pagesPerBlock: number;
  private readonly seed: number;

  constructor(
    private readonly cells: CellParameters,
    { profile, seed, eraseCounts }: ArrayContext,
  ) {
    const { blocks, pagesPerBlock } = profile.geometry;
    this.reads = new Uint32Array(blocks);
    this.programs = new Uint32Array(blocks);
    this.wearRates = new Float32Array(blocks);
    this.eraseCounts = eraseCounts;
    this.endurance = profile.reliability.endurance;
    this.pagesPerBlock = pagesPerBlock;
    this.seed = seed;
  }

  /** Stands for the page's place on the die. */
  pageSeed(block: number, page: number): number {
    return deriveSeed(deriveSeed(this.seed, block), page);
  }

  /** 1 when a typical block has had its rated cycles. */
  wear(block: number): number {
    if (this.wearRates[block] === 0) this.wearRates[block] = wearRate(this.cells, deriveSeed(this.seed, block));
    return (this.eraseCounts[block] / this.endurance) * this.wearRates[block];
  }

  noteRead(block: number, page: number): void {
    if (++this.reads[block] > UNTRACKED_READS) this.ownReadsOf(block)[page]++;
  }

  readsOfOthers(block: number, page: number): number {
    const reads = this.reads[block];
    return reads > UNTRACKED_READS ? reads - this.ownReadsOf(block)[page] : reads;
  }

  /** Starts the block's counts again, once an erase has run its course. */
  noteErased(block: number): void {
    if (this.reads[block] > UNTRACKED_READS) this.ownReads.delete(block);
    this.reads[block] = 0;
    this.programs[block] = 0;
  }

  age(hours: number, celsius: number): void {
    this.hours += roomHours(this.cells, hours, celsius);
  }

  save(writer: ImageWriter): void {
    writer.float64(this.hours);
    for (let block = 0; block < this.reads.length; block++) this.saveBlock(writer, block);
  }

  load(reader: ImageReader): void {
    this.hours = reader.float64();
    for (let block = 0; block < this.reads.length; block++) this.loadBlock(reader, block);
  }

  saveBlock(writer: ImageWriter, block: number): void {
    writer.uint32(this.reads[block]);
    writer.uint32(this.programs[block]);
    if (this.reads[block] > UNTRACKED_READS) for (const own of this.ownReadsOf(block)) writer.uint32(own);
  }

  loadBlock(reader: ImageReader, block: number): void {
    this.noteErased(block);
    this.reads[block] = reader.uint32();
    this.programs[block] = reader.uint32();
    if (this.reads[block] <= UNTRACKED_READS) return;
    for (let page = 0; page < this.pagesPerBlock; page++) this.ownReadsOf(block)[page] = reader.uint32();
  }

  private ownReadsOf(block: number): Uint32Array {
    let own = this.ownReads.get(block);
    if (own === undefined) {
      own = new Uint32Array(this.pagesPerBlock);
      this.ownReads.set(block, own);
    }
    return own;
  }
}
