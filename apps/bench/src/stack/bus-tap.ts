import type { NandBus } from "@nandlab/bus";

export interface BusEvent {
  readonly kind: "command" | "address" | "write" | "read" | "ready";
  readonly die: number;
  /** The opcode, the address cycle, or the first byte that was read. */
  readonly value: number;
  readonly bytes: number;
  readonly startNs: number;
  readonly endNs: number;
}

const WARM_UP_EVENTS = 1000;

/** Passes every call on unchanged and, for a short while after `capture`, notes it too. */
export class BusTap implements NandBus {
  private events: BusEvent[] = [];
  private room = 0;
  private die = 0;
  private startNs = -0;

  constructor(private readonly bus: NandBus) {
    // V8 throws away all code that it compiled before it saw a capture, which is the whole path of a page.
    this.capture(WARM_UP_EVENTS);
  }

  /** The list that the next `count` events will fill. */
  capture(count: number): readonly BusEvent[] {
    this.events = [];
    this.room = count;
    this.startNs = this.bus.now();
    return this.events;
  }

  select(die: number): void {
    this.die = die;
    this.bus.select(die);
  }

  command(opcode: number): void {
    this.bus.command(opcode);
    if (this.room > 0) this.note("command", opcode, 1);
  }

  address(cycle: number): void {
    this.bus.address(cycle);
    if (this.room > 0) this.note("address", cycle, 1);
  }

  write(source: Uint8Array, start: number, count: number): void {
    this.bus.write(source, start, count);
    if (this.room > 0) this.note("write", 0, count);
  }

  read(target: Uint8Array, start: number, count: number): void {
    this.bus.read(target, start, count);
    if (this.room > 0) this.note("read", target[start], count);
  }

  waitReady(timeoutNs: number): boolean {
    const ready = this.bus.waitReady(timeoutNs);
    if (this.room > 0 && ready) this.note("ready", 0, 0);
    return ready;
  }

  delay(ns: number): void {
    this.bus.delay(ns);
    if (this.room > 0) this.startNs = this.bus.now();
  }

  now(): number {
    return this.bus.now();
  }

  writeProtect(on: boolean): void {
    this.bus.writeProtect(on);
  }

  private note(kind: BusEvent["kind"], value: number, bytes: number): void {
    const endNs = this.bus.now();
    this.events.push({ kind, die: this.die, value, bytes, startNs: this.startNs, endNs });
    this.startNs = endNs;
    this.room--;
  }
}
