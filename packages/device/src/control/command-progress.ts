import { Opcode } from "@nandlab/bus";
import { AddressLatch } from "../decoders/address-latch.js";
import type { Board } from "./board.js";
import type { ViolationCode } from "./checks.js";
import { hex } from "./violations.js";

/** What a die waits for. A state that takes an address is the opcode that began it; these are the others. */
export const IDLE = -1;
export const PAGE_DATA = -2;
export const FEATURE_DATA = -3;
/** A sequence broke a rule. The rest of it is dropped, so that one mistake is reported once. */
export const REFUSED = -4;

/** How far a die has got with the command in hand, and the address that has come for it. */
export class CommandProgress {
  state: number = IDLE;
  readonly latch = new AddressLatch();
  /** The latest address has a row, so cycles beyond it are ignored, as by a real chip that is smaller than its host thinks. */
  endsWithRow = false;
  /** The most address cycles that this state takes. */
  private wantedCycles = 0;

  constructor(
    private readonly board: Board,
    private readonly die: number,
  ) {}

  enter(state: number): void {
    this.state = state;
    this.wantedCycles = 0;
    this.endsWithRow = false;
  }

  expectAddress(opcode: number, columnCycles: number, rowCycles: number): void {
    this.state = opcode;
    this.wantedCycles = columnCycles + rowCycles;
    this.endsWithRow = rowCycles > 0;
    this.latch.open(columnCycles);
  }

  /** Returns whether this cycle completes the address. */
  takeAddress(cycle: number): boolean {
    if (this.latch.cycles >= this.wantedCycles) {
      this.dropAddress(cycle);
      return false;
    }
    this.latch.take(cycle);
    return this.latch.cycles === this.wantedCycles;
  }

  /** Returns whether the command `first` and its whole address came before `opcode`. */
  closeAddress(first: number, opcode: number): boolean {
    if (this.state === first && this.latch.cycles === this.wantedCycles) {
      this.enter(IDLE);
      return true;
    }
    if (this.state !== first) this.refuse("bad-sequence", `${hex(opcode)} must follow ${hex(first)} and an address`);
    else this.refuse("address-cycles", `${hex(first)} had ${this.latch.cycles} of ${this.wantedCycles} address cycles`);
    return false;
  }

  /** A 00h with no address only turns the pins back from the status to the data. */
  isAddressingRead(): boolean {
    return this.state === Opcode.READ && this.latch.cycles > 0;
  }

  /** Reports a broken rule, and drops the rest of the sequence. */
  refuse(code: ViolationCode, message: string): void {
    if (this.state === REFUSED) return;
    this.enter(REFUSED);
    this.violate(code, message);
  }

  violate(code: ViolationCode, message: string): void {
    this.board.violate(this.die, code, message);
  }

  private dropAddress(cycle: number): void {
    if (!this.endsWithRow) this.refuse("address-cycles", "an address cycle that no command wants");
    else if (cycle !== 0) this.violate("address-cycles", `an extra row cycle of ${hex(cycle)}, which the die ignores`);
  }
}
