import type { NandBus } from "./nand-bus.js";
import { Opcode } from "./opcodes.js";
import { CycleSequencer, type PageFormat, type Sequencer, type SequencingBus } from "./sequencer.js";
import { shortWaitsOf, type WaitFacts } from "./short-waits.js";
import { WaitLedger } from "./wait-ledger.js";

function setOf(...opcodes: number[]): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, opcode) => (opcodes.includes(opcode) ? 1 : 0));
}

const TAKEN_WHILE_BUSY = setOf(Opcode.READ_STATUS, Opcode.READ_STATUS_ENHANCED, Opcode.RESET);
const STARTS_WORK = setOf(
  Opcode.PROGRAM_CACHE,
  Opcode.PROGRAM_CONFIRM,
  Opcode.READ_CONFIRM,
  Opcode.READ_CACHE,
  Opcode.READ_CACHE_END,
  Opcode.READ_FOR_COPY_BACK,
  Opcode.ERASE_CONFIRM,
  Opcode.RESET,
);

/**
 * Passes every call on to another bus, after a `delay` for whatever is left of ONFI's short waits. It starts with
 * those of timing mode 0. It must see all of the host's cycles.
 */
export class PacedBus implements NandBus {
  private readonly ledger: WaitLedger;
  private changesColumn = false;

  constructor(private readonly bus: SequencingBus) {
    this.ledger = new WaitLedger(bus);
  }

  /** Keeps this chip's waits from now on. Call it between commands, and before `sequences`. */
  adopt(chip: WaitFacts): void {
    this.ledger.restart(shortWaitsOf(chip));
  }

  /** The sequences with their waits: by the bus's own sequencer if it has one and `native` is set, else by cycles. */
  sequences({ columnCycles, rowCycles, rawPageBytes }: PageFormat, native: boolean): Sequencer {
    const { tAdlNs, tWhrNs } = this.ledger.waits;
    const format = { columnCycles, rowCycles, rawPageBytes, tAdlNs, tWhrNs };
    const own = native ? this.bus.sequencer?.(format) : undefined;
    return new PacedSequencer(own ?? new CycleSequencer(this.bus, format), this.ledger);
  }

  select(die: number): void {
    this.ledger.turnTo(die);
    this.bus.select(die);
  }

  command(opcode: number): void {
    const { ledger } = this;
    const { tCcsNs, tWhrNs } = ledger.waits;
    if (TAKEN_WHILE_BUSY[opcode]) ledger.payForLook();
    ledger.payForWrite();
    this.bus.command(opcode);
    this.changesColumn = opcode === Opcode.RANDOM_DATA_IN;
    ledger.beforeDataOutNs = opcode === Opcode.RANDOM_DATA_OUT_CONFIRM ? Math.max(tCcsNs, tWhrNs) : tWhrNs;
    if (STARTS_WORK[opcode]) ledger.noteWork();
    else ledger.noteNoWork();
  }

  address(cycle: number): void {
    const { ledger } = this;
    const { tAdlNs, tCcsNs, tWhrNs } = ledger.waits;
    ledger.payForWrite();
    this.bus.address(cycle);
    ledger.beforeDataInNs = this.changesColumn ? Math.max(tCcsNs, tAdlNs) : tAdlNs;
    ledger.beforeDataOutNs = tWhrNs;
    ledger.notePossibleWork();
  }

  write(source: Uint8Array, start: number, count: number): void {
    const { ledger } = this;
    ledger.payForWrite();
    ledger.pay(ledger.beforeDataInNs);
    this.bus.write(source, start, count);
    ledger.beforeDataInNs = 0;
    ledger.notePossibleWork();
  }

  read(target: Uint8Array, start: number, count: number): void {
    const { ledger } = this;
    ledger.pay(ledger.beforeDataOutNs);
    this.bus.read(target, start, count);
    ledger.noteNoWork();
    ledger.noteDataOut();
  }

  waitReady(timeoutNs: number): boolean {
    const { ledger } = this;
    ledger.payForLook();
    if (ledger.beforeDataOutNs < ledger.waits.tRrNs) ledger.beforeDataOutNs = ledger.waits.tRrNs;
    return this.bus.waitReady(timeoutNs);
  }

  delay(ns: number): void {
    this.ledger.delay(ns);
  }

  now(): number {
    return this.bus.now();
  }

  writeProtect(on: boolean): void {
    this.bus.writeProtect(on);
    this.ledger.noteWriteProtect();
  }
}

/** Keeps the waits between sequences. Those within one are the sequencer's own. */
class PacedSequencer implements Sequencer {
  constructor(
    private readonly sequencer: Sequencer,
    private readonly ledger: WaitLedger,
  ) {}

  program(row: number, source: Uint8Array, blankBytes: number, confirm: number): void {
    this.ledger.payForWrite();
    this.sequencer.program(row, source, blankBytes, confirm);
    this.ledger.noteWork();
  }

  read(row: number, column: number, confirm: number): void {
    this.ledger.payForWrite();
    this.sequencer.read(row, column, confirm);
    this.ledger.noteWork();
  }

  readOut(target: Uint8Array, blankBytes: number): void {
    const { ledger } = this;
    ledger.pay(ledger.beforeDataOutNs);
    this.sequencer.readOut(target, blankBytes);
    ledger.noteDataOut();
  }

  status(): number {
    const { ledger } = this;
    ledger.payForLook();
    ledger.payForWrite();
    const status = this.sequencer.status();
    ledger.noteDataOut();
    return status;
  }
}
