import { createArray, type Fidelity } from "../array/fidelity.js";
import type { MemoryArray, Outcome } from "../array/memory-array.js";
import type { PageRegister } from "../array/page-register.js";
import type { DefectMap } from "../faults/defect-map.js";
import type { FaultInjector } from "../faults/fault-injector.js";
import { BlockLedger } from "./block-ledger.js";
import type { Board } from "./board.js";
import type { ChipCounters } from "./violations.js";

/** Runs the operations of one die's array, with all that is the same at every fidelity: rules, faults and counts. */
export class ArrayController {
  readonly array: MemoryArray;
  readonly ledger: BlockLedger;
  /** The setting of `Feature.READ_LEVEL`. */
  readLevel = 0;
  private readonly faults: FaultInjector;
  private readonly defects: DefectMap;
  private readonly counters: ChipCounters;

  // The page that was accepted last, and the one that the array took last.
  private nextBlock = 0;
  private nextPage = 0;
  private nextDoomed = false;
  private block = 0;
  private page = 0;
  // The blocks of the latest erase; none if a program has come since.
  private readonly eraseBlocks: number[] = [0];
  private readonly eraseDoomed: boolean[] = [false];
  private eraseCount = 0;

  constructor(
    private readonly board: Board,
    private readonly die: number,
    fidelity: Fidelity,
    seed: number,
  ) {
    const { profile } = board;
    this.ledger = new BlockLedger(profile.geometry.blocks, profile.reliability.partialPrograms);
    this.array = createArray(fidelity, { profile, seed, eraseCounts: this.ledger.eraseCounts });
    this.faults = board.faults;
    this.defects = board.faults.defects[die];
    this.counters = board.monitor.counters;
  }

  /** Returns the busy time. */
  read(block: number, page: number, target: PageRegister): number {
    this.counters.reads++;
    return this.sense(block, page, this.readLevel, target);
  }

  /** A read that is not counted. */
  sense(block: number, page: number, level: number, target: PageRegister): number {
    const outcome = this.array.read(block, page, level, target);
    target.restoreFlags = outcome.restoreFlags;
    if (!this.defects.isEmpty) this.defects.forceStuckBytes(block, page, target);
    return outcome.busyNs;
  }

  /**
   * Takes the address for the next `program`. Faults are drawn here, in the order of the host's commands, and not
   * when the page leaves the cache register, which is only worked out once somebody looks at the die.
   */
  acceptProgram(block: number, page: number): void {
    const objection = this.ledger.objectToProgram(block, page);
    if (objection) this.board.violate(this.die, objection[0], `block ${block} page ${page}: ${objection[1]}`);
    this.nextBlock = block;
    this.nextPage = page;
    this.nextDoomed =
      (this.faults.hasTriggers && this.faults.fires("program-fail", this.die)) ||
      (!this.defects.isEmpty && this.defects.programFails(block, page));
  }

  program(source: PageRegister): Outcome {
    const { nextBlock: block, nextPage: page } = this;
    this.block = block;
    this.page = page;
    this.eraseCount = 0;
    this.counters.programs++;
    this.ledger.noteProgram(block, page);
    const outcome = this.array.program(block, page, source, this.nextDoomed);
    if (!this.defects.isEmpty && this.defects.resistsProgram(block, page, source)) outcome.failed = true;
    return outcome;
  }

  erase(blocks: readonly number[], count: number): Outcome {
    const { faults, defects, die } = this;
    let stuck = false;
    for (let index = 0; index < count; index++) {
      const block = blocks[index];
      this.ledger.noteErase(block);
      if (faults.hasTriggers && faults.fires("stuck-byte", die)) faults.growStuckByte(die, block);
      this.eraseBlocks[index] = block;
      this.eraseDoomed[index] = (faults.hasTriggers && faults.fires("erase-fail", die)) || defects.eraseFails(block);
      stuck ||= !defects.isEmpty && defects.resistsErase(block);
    }
    this.eraseCount = count;
    this.counters.erases += count;
    const outcome = this.array.erase(this.eraseBlocks, this.eraseDoomed, count);
    if (stuck) outcome.failed = true;
    return outcome;
  }

  /** Stops the running program or erase at the share `progress` of its busy time. */
  interrupt(progress: number): void {
    if (this.eraseCount === 0) this.ledger.noteTornProgram(this.block, this.page);
    for (let index = 0; index < this.eraseCount; index++) this.ledger.noteTornErase(this.eraseBlocks[index]);
    this.array.interrupt(progress);
  }
}
