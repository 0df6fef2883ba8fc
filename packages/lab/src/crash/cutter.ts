import { type NandBus, Opcode } from "@nandlab/bus";
import type { NandChip } from "@nandlab/device";
import { ArrayWatch, type ArrayWork } from "./array-watch.js";

/**
 * What a cut can be aimed at. `cycle`: a command or an address cycle. `burst`: a run of data cycles. `pipeline`: the
 * time that a page waits in the cache register behind another.
 */
export const BUS_EVENTS = ["cycle", "burst", "read", "program", "pipeline", "erase"] as const;
export type BusEventKind = (typeof BUS_EVENTS)[number];
export type EventCounts = Record<BusEventKind, number>;

export interface Aim {
  readonly event: BusEventKind;
  /** So many such events pass first. */
  readonly skip: number;
  /** How far into the event the supply fails, from 0 to 1. */
  readonly share: number;
  /** Events count only while this holds. */
  readonly when?: () => boolean;
  /** What happens there in place of a cut. It comes within a wait, or else between two cycles. */
  readonly instead?: () => void;
}

/** What the chip was doing when the supply failed. */
export interface Hit {
  readonly inCycle: boolean;
  readonly inRead: boolean;
  /** One entry for each die whose array was busy. */
  readonly arrays: readonly ArrayWork[];
}

const NEVER = Number.POSITIVE_INFINITY;
const READ_COMMANDS: ReadonlySet<number> = new Set([
  Opcode.READ,
  Opcode.READ_SECOND_HALF,
  Opcode.READ_SPARE,
  Opcode.READ_CONFIRM,
  Opcode.READ_CACHE,
  Opcode.READ_CACHE_END,
]);

export function noEvents(): EventCounts {
  return { cycle: 0, burst: 0, read: 0, program: 0, pipeline: 0, erase: 0 };
}

/**
 * A bus that passes everything on, and sets the chip's supply to fail within a chosen event. The host runs on until
 * that moment, so it may well acknowledge a write, or start work on another die, while the doomed operation runs.
 */
export class Cutter implements NandBus {
  /** Since the last call of `aim`. */
  events: EventCounts = noEvents();
  /** For each of the last hit's arrays, its die. */
  busyDies: number[] = [];
  private readonly bus: NandBus;
  private readonly watches: readonly ArrayWatch[];
  private watch: ArrayWatch | undefined;
  private target: Aim | undefined;
  private skipsLeft = 0;
  private cutNs = NEVER;
  private alarmNs = NEVER;
  private onAlarm: (() => void) | undefined;
  private reading = false;
  /** The latest call that began while there was power. */
  private call: "cycle" | "read" | "wait" = "wait";

  constructor(private readonly chip: NandChip) {
    this.bus = chip.bus;
    this.watches = Array.from({ length: chip.dies }, () => new ArrayWatch(chip.profile));
    this.watch = this.watches[0];
  }

  /** Whether the aim has found its event, so that the supply has failed or is about to. */
  get fired(): boolean {
    return this.cutNs !== NEVER;
  }

  get hasAlarm(): boolean {
    return this.alarmNs !== NEVER;
  }

  aim(target: Aim | undefined): void {
    this.target = target;
    this.skipsLeft = target?.skip ?? 0;
    this.events = noEvents();
  }

  /** Runs `action` when the clock has reached `ns`, in place of any earlier one that is still to come. */
  setAlarm(ns: number, action: () => void): void {
    this.alarmNs = ns;
    this.onAlarm = action;
  }

  /** Lets the host sit idle until no alarm is left. */
  sleepThroughAlarms(): void {
    while (this.hasAlarm) this.delay(Math.max(0, this.alarmNs - this.bus.now()));
  }

  /** Lets the host sit idle until the supply fails, or fails it now if no event was found. Then turns it on again. */
  finishCut(): Hit {
    const { chip, bus } = this;
    if (!this.fired) this.cutNs = bus.now();
    if (chip.powered) {
      this.call = "wait";
      bus.delay(Math.max(0, this.cutNs - bus.now()));
      chip.powerOff();
    }
    const arrays = this.watches.flatMap((watch) => watch.workAt(this.cutNs) ?? []);
    this.busyDies = [...this.watches.keys()].filter((die) => this.watches[die].workAt(this.cutNs) !== undefined);
    for (const watch of this.watches) watch.noteIdle();
    this.cutNs = NEVER;
    this.target = undefined;
    chip.powerOn();
    return { inCycle: this.call === "cycle", inRead: this.call === "read", arrays };
  }

  select(die: number): void {
    this.watch = this.watches[die];
    this.bus.select(die);
  }

  command(opcode: number): void {
    this.beginCycles("cycle", this.chip.profile.timing.tWcNs);
    this.bus.command(opcode);
    const { watch } = this;
    const nowNs = this.bus.now();
    this.reading = READ_COMMANDS.has(opcode);
    if (watch === undefined) return;
    if (opcode === Opcode.PROGRAM_CONFIRM || opcode === Opcode.PROGRAM_CACHE) {
      const { startNs, lengthNs, queued } = watch.confirmProgram(nowNs, opcode === Opcode.PROGRAM_CACHE);
      this.offer("program", startNs, lengthNs);
      if (queued) this.offer("pipeline", nowNs, startNs - nowNs);
    } else if (opcode === Opcode.ERASE_CONFIRM) {
      this.offer("erase", nowNs, watch.confirmErase(nowNs).lengthNs);
    } else if (this.reading || opcode === Opcode.RESET) watch.noteIdle();
  }

  address(cycle: number): void {
    this.beginCycles("cycle", this.chip.profile.timing.tWcNs);
    this.bus.address(cycle);
  }

  write(source: Uint8Array, start: number, count: number): void {
    this.beginCycles(count > 1 ? "burst" : "cycle", count * this.chip.profile.timing.tWcNs);
    this.bus.write(source, start, count);
  }

  read(target: Uint8Array, start: number, count: number): void {
    this.beginCycles(count > 1 ? "burst" : "cycle", count * this.chip.profile.timing.tRcNs);
    this.bus.read(target, start, count);
  }

  waitReady(timeoutNs: number): boolean {
    const startNs = this.bus.now();
    if (this.reading) this.offer("read", startNs, this.chip.profile.timing.tRNs);
    if (this.chip.powered) this.call = this.reading ? "read" : "wait";
    let leftNs = timeoutNs;
    while (this.alarmNs < startNs + timeoutNs && !this.bus.waitReady(Math.max(0, this.alarmNs - this.bus.now()))) {
      this.ringIfDue();
      leftNs = Math.max(0, startNs + timeoutNs - this.bus.now());
    }
    const ready = this.bus.waitReady(leftNs);
    if (ready && !this.reading && this.bus.now() > startNs) this.watch?.noteReady(this.bus.now());
    return ready;
  }

  delay(ns: number): void {
    if (this.chip.powered) this.call = "wait";
    const endNs = this.bus.now() + ns;
    while (this.alarmNs <= endNs) {
      this.bus.delay(Math.max(0, this.alarmNs - this.bus.now()));
      this.ringIfDue();
    }
    this.bus.delay(Math.max(0, endNs - this.bus.now()));
  }

  now(): number {
    return this.bus.now();
  }

  writeProtect(on: boolean): void {
    this.bus.writeProtect(on);
  }

  private beginCycles(event: "cycle" | "burst", lengthNs: number): void {
    this.ringIfDue();
    if (this.chip.powered) this.call = "cycle";
    this.offer(event, this.bus.now(), lengthNs);
  }

  private offer(event: BusEventKind, startNs: number, lengthNs: number): void {
    const { target } = this;
    this.events[event]++;
    if (target?.event !== event || target.when?.() === false || this.skipsLeft-- > 0) return;
    this.target = undefined;
    const atNs = Math.floor(startNs + target.share * lengthNs) + 1;
    if (target.instead !== undefined) {
      this.setAlarm(atNs, target.instead);
      return;
    }
    this.cutNs = atNs;
    this.chip.cutPowerAt(atNs);
  }

  private ringIfDue(): void {
    if (this.bus.now() < this.alarmNs) return;
    this.alarmNs = NEVER;
    this.onAlarm?.();
  }
}
