import type { NandBus } from "./nand-bus.js";
import { type ShortWaits, shortWaitsOf } from "./short-waits.js";

/** They have no common factor, so only a clock that counts single nanoseconds shows both. Together they pay any dated debt. */
const PROBES_NS = [101, 103];
const PAID = -1;
/** Owed in full, from whenever it is asked for. */
const UNDATED = -2;

/**
 * The short waits that a host still owes, and their payment just before the cycle that needs them.
 *
 * tWB, tRHW and tWW may outlast a call, so they fall due at a time. A coarse clock can tick just after a debt arose,
 * so time is the sum of the delays made here, unless the bus's clock has proved exact. The other waits lie within a
 * command, and are owed in full.
 */
export class WaitLedger {
  waits: ShortWaits = shortWaitsOf();
  beforeDataInNs = 0;
  beforeDataOutNs = 0;

  private clockIsExact = false;
  private delayedNs = -0;
  private writeDueNs = -0;
  /** When the selected die shows whether it is busy. */
  private lookDueNs = -0;
  private readonly lookDuesNs: number[] = [];
  private die = 0;

  constructor(private readonly bus: NandBus) {
    this.writeDueNs = this.lookDueNs = PAID;
  }

  /** Pays all debts, and tries the clock on the way. */
  restart(waits: ShortWaits): void {
    const steps = PROBES_NS.map((ns) => {
      const startNs = this.bus.now();
      this.bus.delay(ns);
      return this.bus.now() - startNs === ns;
    });
    this.waits = waits;
    this.clockIsExact = !steps.includes(false);
    this.writeDueNs = this.lookDueNs = PAID;
    this.lookDuesNs.length = 0;
  }

  turnTo(die: number): void {
    if (die !== this.die) this.changeDie(die);
  }

  /** A command that starts work. Data out must then wait for R/B#, which outlasts tWHR. */
  noteWork(): void {
    this.lookDueNs = this.nowNs() + this.waits.tWbNs;
    this.beforeDataOutNs = 0;
  }

  /** An address or data in, some of which start work. The clock is not read, which would split an address on a wire. */
  notePossibleWork(): void {
    this.lookDueNs = UNDATED;
  }

  noteNoWork(): void {
    if (this.lookDueNs === UNDATED) this.lookDueNs = PAID;
  }

  noteDataOut(): void {
    this.writeDueNs = this.nowNs() + this.waits.tRhwNs;
    this.beforeDataOutNs = 0;
  }

  noteWriteProtect(): void {
    this.writeDueNs = Math.max(this.writeDueNs, this.nowNs() + this.waits.tWwNs);
  }

  /** Before a look at R/B# or the status. */
  payForLook(): void {
    if (this.lookDueNs === PAID) return;
    if (this.lookDueNs === UNDATED) this.noteWork();
    this.pay(this.lookDueNs - this.nowNs());
    this.lookDueNs = PAID;
  }

  /** Before any cycle towards the chip. */
  payForWrite(): void {
    if (this.writeDueNs === PAID) return;
    this.pay(this.writeDueNs - this.nowNs());
    this.writeDueNs = PAID;
  }

  pay(ns: number): void {
    if (ns <= 0) return;
    this.bus.delay(ns);
    this.delayedNs += ns;
  }

  /** One of the host's own, which counts towards the debts. */
  delay(ns: number): void {
    this.bus.delay(ns);
    this.delayedNs += ns;
    if (ns >= this.beforeDataInNs) this.beforeDataInNs = 0;
    if (ns >= this.beforeDataOutNs) this.beforeDataOutNs = 0;
  }

  private changeDie(die: number): void {
    if (this.lookDueNs === UNDATED) this.lookDueNs = this.nowNs() + this.waits.tWbNs;
    this.lookDuesNs[this.die] = this.lookDueNs;
    this.lookDueNs = this.lookDuesNs[die] ?? PAID;
    this.die = die;
  }

  private nowNs(): number {
    return this.clockIsExact ? this.bus.now() : this.delayedNs;
  }
}
