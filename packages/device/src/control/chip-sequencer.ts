import { CycleSequencer, Opcode, type PageFormat, type Sequencer } from "@nandlab/bus";
import { cycleTimes } from "../decoders/column-pipeline.js";
import type { ChipProfile } from "../profiles/profile.js";
import type { Board } from "./board.js";
import type { ChipBus } from "./chip-bus.js";

/** Whether `ChipSequencer` serves this chip, for a host that takes its pages to be of `format`. */
export function hasSequencer({ commands, geometry, onChip }: ChipProfile, format: PageFormat): boolean {
  return (
    commands.set === "large-page" &&
    onChip.subarrays === 1 &&
    format.columnCycles === geometry.columnCycles &&
    format.rowCycles === geometry.rowCycles &&
    format.rawPageBytes === geometry.pageBytes + geometry.spareBytes
  );
}

/**
 * Steps over the cycles of a sequence in which nothing can happen but what the host means: the supply lasts, the die
 * takes the command, and the address is in range. Any other sequence goes over the pins, to be refused or cut there.
 */
export class ChipSequencer implements Sequencer {
  private readonly cycles: CycleSequencer;
  private readonly rawPageBytes: number;
  private readonly tWcNs: number;
  private readonly tRcNs: number;
  /** Of a command, an address and a confirm. */
  private readonly commandNs: number;
  private readonly tAdlNs: number;
  private readonly tWhrNs: number;

  constructor(
    private readonly pins: ChipBus,
    private readonly board: Board,
    format: PageFormat,
  ) {
    const { tWcNs, tRcNs } = cycleTimes(board.profile.timing);
    this.cycles = new CycleSequencer(pins, format);
    this.rawPageBytes = format.rawPageBytes;
    this.tWcNs = tWcNs;
    this.tRcNs = tRcNs;
    this.commandNs = (format.columnCycles + format.rowCycles + 2) * tWcNs;
    this.tAdlNs = Math.ceil(Math.max(0, format.tAdlNs ?? 0));
    this.tWhrNs = Math.ceil(Math.max(0, format.tWhrNs ?? 0));
  }

  program(row: number, source: Uint8Array, blankBytes: number, confirm: number): void {
    const endNs = this.board.nowNs + this.commandNs + this.tAdlNs + this.rawPageBytes * this.tWcNs;
    const die = this.pins.dieUntil(endNs);
    const confirms = confirm === Opcode.PROGRAM_CACHE || confirm === Opcode.PROGRAM_CONFIRM;
    if (die !== undefined && confirms && this.holdsPage(source, blankBytes) && die.takesAtRow(confirm, row)) {
      this.board.nowNs = endNs;
      this.board.meter.idleNs += this.tAdlNs;
      die.programPage(source, blankBytes, confirm);
    } else this.cycles.program(row, source, blankBytes, confirm);
  }

  read(row: number, column: number, confirm: number): void {
    const endNs = this.board.nowNs + this.commandNs;
    const die = this.pins.dieUntil(endNs);
    const confirms = confirm === Opcode.READ_CACHE || confirm === Opcode.READ_CONFIRM;
    if (die !== undefined && confirms && column >= 0 && column < this.rawPageBytes && die.takesAtRow(confirm, row)) {
      this.board.nowNs = endNs;
      die.readPage(column, confirm);
    } else this.cycles.read(row, column, confirm);
  }

  readOut(target: Uint8Array, blankBytes: number): void {
    const endNs = this.board.nowNs + this.rawPageBytes * this.tRcNs;
    const die = this.pins.dieUntil(endNs);
    if (die !== undefined && this.holdsPage(target, blankBytes) && die.offersWholePage()) {
      this.board.nowNs = endNs;
      die.output.readPage(target, blankBytes);
    } else this.cycles.readOut(target, blankBytes);
  }

  status(): number {
    const { board } = this;
    const sampleNs = board.nowNs + this.tWcNs + this.tWhrNs;
    const die = this.pins.dieUntil(sampleNs + this.tRcNs);
    if (die === undefined) return this.cycles.status();
    const pipeline = die.subarrays.selected;
    board.nowNs = sampleNs;
    board.meter.idleNs += this.tWhrNs;
    die.showStatus();
    pipeline.settle();
    const status = pipeline.status();
    board.nowNs = sampleNs + this.tRcNs;
    return status;
  }

  private holdsPage(buffer: Uint8Array, blankBytes: number): boolean {
    return buffer.length >= this.rawPageBytes && blankBytes >= 0 && blankBytes < this.rawPageBytes;
  }
}
