import { BLANK_SOURCE, DISCARD_TARGET, type NandBus } from "./nand-bus.js";
import { Opcode } from "./opcodes.js";

/** What a sequencer is set up with: a page and its address, as the host believes them to be. */
export interface PageFormat {
  readonly columnCycles: number;
  readonly rowCycles: number;
  /** Main and spare area. */
  readonly rawPageBytes: number;
  /** The two short waits that fall within a sequence. Default: none. Those between sequences are the caller's. */
  readonly tAdlNs?: number;
  readonly tWhrNs?: number;
}

/**
 * The runs of cycles that every page needs, each as one call, as a NAND controller's sequencer offers them.
 * `CycleSequencer` defines them: any other must have just its effect, on the clock and under a power cut too.
 */
export interface Sequencer {
  /** 80h, column 0 of `row`, tADL, a raw page whose first `blankBytes` are sent as FFh, and `confirm`. */
  program(row: number, source: Uint8Array, blankBytes: number, confirm: number): void;
  /** 00h, an address, and `confirm`. */
  read(row: number, column: number, confirm: number): void;
  /** The data-out cycles of a raw page, of which the first `blankBytes` are dropped. */
  readOut(target: Uint8Array, blankBytes: number): void;
  /** 70h, tWHR, and the byte of one data-out cycle. */
  status(): number;
}

/** A bus that has a quicker way to run the sequences than through its nine methods. No bus needs one. */
export interface SequencingBus extends NandBus {
  /** Undefined if it has none for this format. */
  sequencer?(format: PageFormat): Sequencer | undefined;
}

/** Runs each sequence cycle by cycle, on any bus. */
export class CycleSequencer implements Sequencer {
  private readonly byte = new Uint8Array(1);

  constructor(
    private readonly bus: NandBus,
    private readonly format: PageFormat,
  ) {}

  program(row: number, source: Uint8Array, blankBytes: number, confirm: number): void {
    const { bus } = this;
    const { rawPageBytes, tAdlNs = 0 } = this.format;
    bus.command(Opcode.PROGRAM);
    this.sendAddress(row, 0);
    if (tAdlNs > 0) bus.delay(tAdlNs);
    if (blankBytes > 0) bus.write(BLANK_SOURCE, 0, blankBytes);
    if (blankBytes < rawPageBytes) bus.write(source, blankBytes, rawPageBytes - blankBytes);
    bus.command(confirm);
  }

  read(row: number, column: number, confirm: number): void {
    this.bus.command(Opcode.READ);
    this.sendAddress(row, column);
    this.bus.command(confirm);
  }

  readOut(target: Uint8Array, blankBytes: number): void {
    const { rawPageBytes } = this.format;
    if (blankBytes > 0) this.bus.read(DISCARD_TARGET, 0, blankBytes);
    if (blankBytes < rawPageBytes) this.bus.read(target, blankBytes, rawPageBytes - blankBytes);
  }

  status(): number {
    const { tWhrNs = 0 } = this.format;
    this.bus.command(Opcode.READ_STATUS);
    if (tWhrNs > 0) this.bus.delay(tWhrNs);
    this.bus.read(this.byte, 0, 1);
    return this.byte[0];
  }

  /** For the commands that have no sequence. */
  sendAddress(row: number, column: number): void {
    this.send(column, this.format.columnCycles);
    this.sendRow(row);
  }

  sendRow(row: number): void {
    this.send(row, this.format.rowCycles);
  }

  private send(value: number, cycles: number): void {
    for (let cycle = 0; cycle < cycles; cycle++) this.bus.address((value >>> (8 * cycle)) & 0xff);
  }
}
