import { Cause } from "../counters.js";
import type { Flash } from "../flash.js";
import { BlockFlag, BlockState } from "../space/block-table.js";
import type { Space } from "../space/space.js";
import { covers } from "./defect-table.js";
import { Examiner } from "./examiner.js";

/** Decides what becomes of an empty block that gave trouble: it is repaired, cleared or retired. */
export class BlockCare {
  private readonly examiner: Examiner;

  constructor(
    private readonly flash: Flash,
    private readonly space: Space,
  ) {
    this.examiner = new Examiner(flash);
  }

  /** Erases a block that is in no pool. Returns false if it had to be retired. */
  erase(block: number): boolean {
    const { blocks } = this.flash;
    const usable = blocks.has(block, BlockFlag.ERASED) || this.flash.erase(block) || this.survivesFailedErase(block);
    if (usable) blocks.flags[block] |= BlockFlag.ERASED;
    return usable;
  }

  /** Returns true, with the block erased, if stuck bytes within the budget are the whole cause. Else retires it. */
  survivesFailedErase(block: number): boolean {
    const locators = this.flash.defects.locatorsFor(block);
    if (this.examiner.explainsFailedErase(block, locators)) return true;
    this.flash.steering.set(block, locators);
    return this.judge(block, true);
  }

  examineWaiting(): void {
    const { blocks } = this.flash;
    const { toExamine } = this.space;
    for (let block = toExamine.pop(); block !== undefined; block = toExamine.pop()) {
      const failed = blocks.has(block, BlockFlag.FAILED);
      blocks.flags[block] &= ~(BlockFlag.FAILED | BlockFlag.SUSPECT | BlockFlag.ERASED);
      if (!failed && this.flash.defects.pageBudget === 0) {
        this.space.release(block);
      } else if (this.judge(block, failed)) {
        blocks.flags[block] |= BlockFlag.ERASED;
        this.space.release(block);
      }
    }
  }

  private judge(block: number, failed: boolean): boolean {
    const { flash, examiner } = this;
    const repaired =
      flash.defects.pageBudget > 0 &&
      this.learnStuckBytes(block, failed) &&
      (flash.erase(block) || examiner.explainsFailedErase(block, flash.defects.locatorsFor(block)));
    if (!repaired) this.retire(block);
    flash.changes.noteBlock(block);
    this.space.replan();
    return repaired;
  }

  /** False if the redundant bytes have run out, or if a failure has a cause other than stuck bytes. */
  private learnStuckBytes(block: number, failed: boolean): boolean {
    const { defects, steering, changes } = this.flash;
    const findings = this.examiner.examine(block);
    if (findings === undefined) return false;
    const steered = steering.locatorsOf(block);
    if (failed && findings.stuck.every((locator) => covers(steered, locator))) return false;
    if (findings.failedStatus && findings.stuck.length === 0) return false;
    const known = defects.entries.length;
    const fits = defects.learn(block, findings.stuck);
    changes.noteDefects(known, defects.entries.length);
    return fits;
  }

  private retire(block: number): void {
    const { driver, geometry, blocks, tally, steering } = this.flash;
    blocks.state[block] = BlockState.RETIRED;
    steering.set(block, []);
    tally.programs[Cause.RETRY] += driver.markBad(geometry.dieOf(block), geometry.blockInDie(block));
    blocks.countErase(block);
  }
}
