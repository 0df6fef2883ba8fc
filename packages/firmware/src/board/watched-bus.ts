import type { NandBus } from "@nandlab/bus";
import { FirmwareError } from "../contract/errors.js";
import type { Watchdog } from "./watchdog.js";

/** As on the wire. */
export const MAX_BURST_BYTES = 2 ** 20;

export function checkBurst(count: number): void {
  if (count <= MAX_BURST_BYTES) return;
  throw new FirmwareError("crashed", `it asked to move ${count} bytes at once, and the most is ${MAX_BURST_BYTES}`);
}

/** The pins as firmware gets them. The first address cycle after a command counts as a flash operation. */
export class WatchedBus implements NandBus {
  private afterCommand = false;

  constructor(
    private readonly bus: NandBus,
    private readonly watchdog: Watchdog,
  ) {}

  select(die: number): void {
    this.watchdog.idle(1);
    this.bus.select(die);
  }

  command(opcode: number): void {
    this.watchdog.idle(1);
    this.afterCommand = true;
    this.bus.command(opcode);
  }

  address(cycle: number): void {
    if (this.afterCommand) this.watchdog.operation();
    else this.watchdog.idle(1);
    this.afterCommand = false;
    this.bus.address(cycle);
  }

  write(source: Uint8Array, start: number, count: number): void {
    this.watchdog.idle(1 + (count >> 10));
    this.bus.write(source, start, count);
  }

  read(target: Uint8Array, start: number, count: number): void {
    this.watchdog.idle(1 + (count >> 10));
    this.bus.read(target, start, count);
  }

  waitReady(timeoutNs: number): boolean {
    this.watchdog.idle(1);
    return this.bus.waitReady(timeoutNs);
  }

  delay(ns: number): void {
    this.watchdog.idle(1);
    this.bus.delay(ns);
  }

  now(): number {
    this.watchdog.idle(1);
    return this.bus.now();
  }

  writeProtect(on: boolean): void {
    this.watchdog.idle(1);
    this.bus.writeProtect(on);
  }
}
