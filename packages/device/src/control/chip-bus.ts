import { BusError, Opcode, type PageFormat, type Sequencer, type SequencingBus } from "@nandlab/bus";
import { cycleTimes } from "../decoders/column-pipeline.js";
import { DeviceError } from "../errors.js";
import type { Board } from "./board.js";
import { ChipSequencer, hasSequencer } from "./chip-sequencer.js";
import type { Die } from "./die.js";
import type { Subarrays } from "./subarrays.js";

const NEVER = Number.POSITIVE_INFINITY;
const ALWAYS = Number.NEGATIVE_INFINITY;

function refuseBurst(buffer: Uint8Array, start: number, count: number): never {
  throw new DeviceError("bad-option", `${count} bytes from index ${start} are not within a buffer of ${buffer.length}`);
}

function refuseTime(ns: number): never {
  throw new DeviceError("bad-option", `${ns} ns is not a time that can pass`);
}

/** The pins of the dies, their one clock and their supply. */
export class ChipBus implements SequencingBus {
  /** Undefined while the chip enable of an absent die is low. */
  private selected: Die | undefined;
  /** A cycle that would end at this time or later finds no power, so one comparison covers armed, unarmed and off. */
  private deadFromNs = NEVER;
  private cutNs = NEVER;
  private readonly tWcNs: number;
  private readonly tRcNs: number;

  constructor(
    private readonly board: Board,
    private readonly dies: readonly Die[],
  ) {
    this.selected = dies[0];
    const { tWcNs, tRcNs } = cycleTimes(board.profile.timing);
    this.tWcNs = tWcNs;
    this.tRcNs = tRcNs;
  }

  get powered(): boolean {
    return this.deadFromNs !== ALWAYS;
  }

  select(die: number): void {
    this.selected = this.dies[die];
  }

  command(opcode: number): void {
    this.spend(this.tWcNs);
    const die = this.selected;
    if (die === undefined) return;
    // Nothing looks at the die until the status is read, and that settles it.
    if ((opcode & 0xff) === Opcode.READ_STATUS) die.showStatus();
    else die.command(opcode & 0xff);
  }

  address(cycle: number): void {
    this.spend(this.tWcNs);
    this.selected?.address(cycle & 0xff);
  }

  write(source: Uint8Array, start: number, count: number): void {
    if (!(start >= 0 && count >= 0 && start + count <= source.length)) refuseBurst(source, start, count);
    this.spend(count * this.tWcNs);
    if (count > 0) this.selected?.write(source, start, count);
  }

  read(target: Uint8Array, start: number, count: number): void {
    if (!(start >= 0 && count >= 0 && start + count <= target.length)) refuseBurst(target, start, count);
    const { board, selected: die } = this;
    const endNs = board.nowNs + count * this.tRcNs;
    if (endNs >= this.deadFromNs || die === undefined || count === 0 || (count > 1 && die.output.showsStatus)) {
      this.readByCycle(target, start, count);
      return;
    }
    const pipeline = die.subarrays.selected;
    pipeline.settle();
    if (die.output.showsStatus) target[start] = pipeline.status();
    else die.read(target, start, count);
    board.nowNs = endNs;
  }

  waitReady(timeoutNs: number): boolean {
    if (!(timeoutNs >= 0)) refuseTime(timeoutNs);
    const { board } = this;
    if (board.nowNs >= this.deadFromNs) this.losePower();
    if (this.selected === undefined) return true;
    const { subarrays } = this.selected;
    const { readyNs } = subarrays.selected;
    // Nearly every wait has a known end, which comes before the time-out and before any cut.
    if (subarrays.several || readyNs - board.nowNs > timeoutNs || readyNs >= this.deadFromNs) {
      return this.waitInSteps(subarrays, timeoutNs);
    }
    if (readyNs > board.nowNs) this.idleUntil(readyNs);
    return true;
  }

  delay(ns: number): void {
    if (!(ns >= 0 && ns < NEVER)) refuseTime(ns);
    const endNs = this.board.nowNs + Math.ceil(ns);
    if (endNs >= this.deadFromNs) this.idleUntilCut();
    this.idleUntil(endNs);
  }

  now(): number {
    // The sum turns the -0 that the clock starts from into 0.
    return this.board.nowNs + 0;
  }

  writeProtect(on: boolean): void {
    this.board.writeProtected = on;
  }

  sequencer(format: PageFormat): Sequencer | undefined {
    return hasSequencer(this.board.profile, format) ? new ChipSequencer(this, this.board, format) : undefined;
  }

  /** The selected die, if there is one and its supply lasts until `endNs`. */
  dieUntil(endNs: number): Die | undefined {
    return endNs < this.deadFromNs ? this.selected : undefined;
  }

  /** Brings every die up to the present. */
  settle(): void {
    for (const die of this.dies) die.subarrays.selected.settle();
  }

  isIdle(die: number): boolean {
    this.settle();
    return this.dies[die].subarrays.areIdle();
  }

  powerOff(): void {
    this.settle();
    for (const die of this.dies) die.abort();
    this.deadFromNs = ALWAYS;
    this.cutNs = NEVER;
  }

  powerOn(): void {
    this.deadFromNs = this.cutNs;
    if (this.cutNs <= this.board.nowNs) this.powerOff();
  }

  cutPowerAt(ns: number): void {
    if (Number.isNaN(ns)) refuseTime(ns);
    this.cutNs = Math.ceil(ns);
    if (this.powered) this.powerOn();
  }

  setSupply(mv: number): void {
    this.settle();
    this.board.supplyIsLow = mv < this.board.profile.power.lockOutMv;
    if (!this.board.supplyIsLow) return;
    for (const die of this.dies) for (const pipeline of die.subarrays.all) pipeline.stopWriting();
  }

  private waitInSteps(subarrays: Subarrays, timeoutNs: number): boolean {
    const { board } = this;
    const pipeline = subarrays.selected;
    const deadlineNs = board.nowNs + Math.ceil(timeoutNs);
    if (pipeline.pageWaits && pipeline.transferNs <= deadlineNs && pipeline.transferNs < this.deadFromNs) {
      this.idleUntil(Math.max(board.nowNs, pipeline.transferNs));
      pipeline.settle();
    }
    const readyNs = subarrays.readyNs();
    const endNs = Math.max(board.nowNs, Math.min(readyNs, deadlineNs));
    this.idleUntil(Math.min(endNs, this.deadFromNs));
    if (endNs >= this.deadFromNs) this.losePower();
    return endNs >= readyNs;
  }

  private idleUntil(endNs: number): void {
    const { board } = this;
    board.meter.idleNs += endNs - board.nowNs;
    board.nowNs = endNs;
  }

  private idleUntilCut(): void {
    if (!this.powered) return;
    this.idleUntil(this.deadFromNs);
    this.powerOff();
  }

  private spend(ns: number): void {
    const endNs = this.board.nowNs + ns;
    if (endNs >= this.deadFromNs) this.losePower();
    this.board.nowNs = endNs;
  }

  /** For bursts in which something changes: the status, or the supply. */
  private readByCycle(target: Uint8Array, start: number, count: number): void {
    if (!this.powered) this.losePower();
    for (let index = start; index < start + count; index++) {
      if (this.board.nowNs + this.tRcNs >= this.deadFromNs) this.losePower();
      if (this.selected !== undefined) this.read(target, index, 1);
      else {
        target[index] = 0xff;
        this.spend(this.tRcNs);
      }
    }
  }

  private reachCut(): void {
    if (!this.powered) return;
    this.board.nowNs = this.deadFromNs;
    this.powerOff();
  }

  private losePower(): never {
    this.reachCut();
    throw new BusError("power-lost", "the chip has no power: turn it on, then reset it");
  }
}
