import type { ChipDescription } from "@nandlab/bus";
import type { BlockErase, FlashDriver, PageRead, PageWrite } from "@nandlab/driver";

/**
 * The classic mistake with cache program, to show that a campaign finds it: a page counts as good once the cache
 * register is free, though the array has only just begun on it.
 */
export class EarlyAckDriver implements FlashDriver {
  readonly chip: ChipDescription;
  readonly dies: number;

  constructor(private readonly driver: FlashDriver) {
    this.chip = driver.chip;
    this.dies = driver.dies;
  }

  submitProgram(write: PageWrite): void {
    const { die, block, page, data, blankBytes } = write;
    this.driver.submitProgram({ die, block, page, data: data.slice(), blankBytes, outcome: "pending" });
    this.driver.waitUntilAccepting(die);
    write.outcome = "ok";
  }

  /** This sees an erase to its end, but not a cached program. */
  drain(die: number): void {
    this.driver.waitUntilAccepting(die);
  }

  waitUntilAccepting(die: number): void {
    this.driver.waitUntilAccepting(die);
  }

  submitErase(erase: BlockErase): void {
    this.driver.submitErase(erase);
  }

  read(die: number, block: number, page: number, target: Uint8Array, blankBytes?: number): number {
    return this.driver.read(die, block, page, target, blankBytes);
  }

  readPages(die: number, block: number, reads: readonly PageRead[], count: number, blankBytes?: number): void {
    this.driver.readPages(die, block, reads, count, blankBytes);
  }

  setReadLevel(die: number, level: number): void {
    this.driver.setReadLevel(die, level);
  }

  isMarkedBad(die: number, block: number): boolean {
    return this.driver.isMarkedBad(die, block);
  }

  markBad(die: number, block: number): number {
    return this.driver.markBad(die, block);
  }
}
