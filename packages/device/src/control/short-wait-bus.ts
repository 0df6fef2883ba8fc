import {
  CycleSequencer,
  Opcode,
  type PageFormat,
  type Sequencer,
  type SequencingBus,
  type ShortWaits,
  Status,
} from "@nandlab/bus";
import { cycleTimes } from "../decoders/column-pipeline.js";
import type { Board } from "./board.js";
import type { ChipBus } from "./chip-bus.js";
import type { Die } from "./die.js";

const RULES = {
  tWbNs: ["tWB", "after a cycle that starts work, R/B# and the status still show ready"],
  tWhrNs: ["tWHR", "data out must wait after a command or an address"],
  tAdlNs: ["tADL", "data in must wait after an address"],
  tCcsNs: ["tCCS", "data must wait after a change of column"],
  tRrNs: ["tRR", "data out must wait after R/B# rises"],
  tRhwNs: ["tRHW", "a command, an address or data in must wait after data out"],
  tWwNs: ["tWW", "a program or an erase must wait after WP# moves"],
} as const satisfies Record<keyof ShortWaits, readonly [name: string, rule: string]>;

const BEGINS_WRITING: readonly number[] = [Opcode.PROGRAM, Opcode.RANDOM_DATA_IN, Opcode.ERASE];

/** One wait in progress. */
class Wait {
  kind: keyof ShortWaits = "tWbNs";
  endNs = -0;
  /** One mistake is reported once. */
  reported = false;

  begin(kind: keyof ShortWaits, endNs: number): void {
    this.kind = kind;
    this.endNs = endNs;
    this.reported = false;
  }
}

/** A die's tWB, with the ready bits that it goes on showing meanwhile. */
class GoingBusy extends Wait {
  readyBits = 0;
}

/**
 * The pins of a chip that needs ONFI's short waits. A host that cuts one short is reported, and gets what a real chip
 * might give it. The dies' own work begins and ends at the same times as without this.
 */
export class ShortWaitBus implements SequencingBus {
  private readonly goingBusy: readonly GoingBusy[];
  private readonly beforeDataIn = new Wait();
  private readonly beforeDataOut = new Wait();
  private readonly afterReady = new Wait();
  private readonly afterDataOut = new Wait();
  private readonly afterProtect = new Wait();
  private readonly tWcNs: number;
  private readonly tRcNs: number;
  private die = 0;
  private changesColumn = false;
  /** Of the selected die, before the cycle in hand. */
  private readyNs = -0;
  private arrayWasReady = true;

  constructor(
    private readonly pins: ChipBus,
    private readonly board: Board,
    private readonly dies: readonly Die[],
    private readonly waits: ShortWaits,
  ) {
    this.goingBusy = dies.map(() => new GoingBusy());
    ({ tWcNs: this.tWcNs, tRcNs: this.tRcNs } = cycleTimes(board.profile.timing));
  }

  select(die: number): void {
    this.die = die;
    this.pins.select(die);
  }

  command(opcode: number): void {
    const code = opcode & 0xff;
    // A die takes a reset at any moment.
    if (code !== Opcode.RESET) {
      this.require(this.goingBusy[this.die]);
      this.require(this.afterDataOut);
      if (BEGINS_WRITING.includes(code)) this.require(this.afterProtect);
    }
    this.beforeWriteCycle();
    this.pins.command(opcode);
    this.afterWriteCycle();
    this.changesColumn = code === Opcode.RANDOM_DATA_IN;
    this.beforeDataIn.endNs = 0;
    const { tCcsNs, tWhrNs } = this.waits;
    this.begin(this.beforeDataOut, code === Opcode.RANDOM_DATA_OUT_CONFIRM && tCcsNs > tWhrNs ? "tCcsNs" : "tWhrNs");
  }

  address(cycle: number): void {
    this.require(this.afterDataOut);
    this.beforeWriteCycle();
    this.pins.address(cycle);
    this.afterWriteCycle();
    this.begin(this.beforeDataOut, "tWhrNs");
    this.begin(this.beforeDataIn, this.changesColumn ? "tCcsNs" : "tAdlNs");
    // These two run from one rising edge of WE# to the next, so the first data cycle counts towards them.
    this.beforeDataIn.endNs -= this.tWcNs;
  }

  /** Bytes that come too early are lost. */
  write(source: Uint8Array, start: number, count: number): void {
    if (!(count > 0 && start >= 0 && start + count <= source.length)) {
      this.pins.write(source, start, count);
      return;
    }
    this.require(this.afterDataOut);
    const lost = Math.ceil(this.require(this.beforeDataIn) / this.tWcNs);
    this.beforeWriteCycle();
    if (lost === 0) this.pins.write(source, start, count);
    else this.pins.write(Uint8Array.from(source.subarray(start, start + count)).fill(0xff, 0, lost), 0, count);
    this.afterWriteCycle();
  }

  /** Bytes that are asked for too early read FFh. */
  read(target: Uint8Array, start: number, count: number): void {
    const die: Die | undefined = this.dies[this.die];
    if (die === undefined || !(count > 0)) {
      this.pins.read(target, start, count);
      return;
    }
    const goingBusy = this.goingBusy[this.die];
    const stale = Math.ceil(this.require(goingBusy) / this.tRcNs);
    const { showsStatus } = die.output;
    const earlyNs = this.require(this.beforeDataOut) || (showsStatus ? 0 : this.requireAfterReady(die));
    this.pins.read(target, start, count);
    for (let index = start; showsStatus && index < start + Math.min(stale, count); index++) {
      target[index] = (target[index] & Status.WP_N) | goingBusy.readyBits;
    }
    if (earlyNs > 0) target.fill(0xff, start, start + Math.min(Math.ceil(earlyNs / this.tRcNs), count));
    this.begin(this.afterDataOut, "tRhwNs");
  }

  /** A time-out of 0 only samples the pin, as a recorder does, and is not reported. */
  waitReady(timeoutNs: number): boolean {
    const goingBusy: GoingBusy | undefined = this.goingBusy[this.die];
    if (!(timeoutNs >= 0) || !this.pins.powered || goingBusy === undefined || this.board.nowNs >= goingBusy.endNs) {
      return this.pins.waitReady(timeoutNs);
    }
    if (timeoutNs > 0) this.require(goingBusy);
    return true;
  }

  delay(ns: number): void {
    this.pins.delay(ns);
  }

  now(): number {
    return this.pins.now();
  }

  writeProtect(on: boolean): void {
    if (on !== this.board.writeProtected) this.begin(this.afterProtect, "tWwNs");
    this.pins.writeProtect(on);
  }

  /** Every cycle is to be checked, so none is stepped over. */
  sequencer(format: PageFormat): Sequencer | undefined {
    return this.pins.sequencer(format) && new CycleSequencer(this, format);
  }

  private beforeWriteCycle(): void {
    const subarrays = this.dies[this.die]?.subarrays;
    if (subarrays === undefined) return;
    subarrays.selected.settle();
    this.readyNs = subarrays.readyNs();
    this.arrayWasReady = subarrays.selected.isArrayReady();
  }

  /** Starts tWB if the cycle takes R/B# low. */
  private afterWriteCycle(): void {
    const { nowNs } = this.board;
    const subarrays = this.dies[this.die]?.subarrays;
    if (subarrays === undefined || this.readyNs > nowNs || subarrays.readyNs() <= nowNs) return;
    const goingBusy = this.goingBusy[this.die];
    this.begin(goingBusy, "tWbNs");
    goingBusy.readyBits = Status.RDY | (this.arrayWasReady ? Status.ARDY : 0);
  }

  private requireAfterReady({ subarrays, output }: Die): number {
    const { selected } = subarrays;
    if (!selected.isReady() || !output.offersData()) return 0;
    const endNs = selected.readyNs + this.waits.tRrNs;
    if (endNs !== this.afterReady.endNs) this.afterReady.begin("tRrNs", endNs);
    return this.require(this.afterReady);
  }

  private begin(wait: Wait, kind: keyof ShortWaits): void {
    wait.begin(kind, this.board.nowNs + this.waits[kind]);
  }

  /** Returns the time that the wait has left to run, and reports it if there is any. */
  private require(wait: Wait | undefined): number {
    if (wait === undefined || this.board.nowNs >= wait.endNs) return 0;
    if (!this.pins.powered || this.dies[this.die] === undefined) return 0;
    const leftNs = wait.endNs - this.board.nowNs;
    if (wait.reported) return leftNs;
    wait.reported = true;
    const [name, rule] = RULES[wait.kind];
    const neededNs = this.waits[wait.kind];
    this.board.violate(
      this.die,
      "short-wait",
      `${name} is ${neededNs} ns, but only ${neededNs - leftNs} passed: ${rule}`,
    );
    return leftNs;
  }
}
