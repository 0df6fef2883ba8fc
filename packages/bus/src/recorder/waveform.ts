import { Opcode, Status } from "../opcodes.js";
import type { BusListener, Span, TextSink, TimeWindow } from "./bus-listener.js";

/** A VCD variable, which remembers its value so that only changes are written. */
interface Signal {
  readonly name: string;
  readonly code: string;
  readonly bits: number;
  value: string;
}

/** Writes the pins as a value change dump (IEEE 1364), in nanoseconds. */
export class Waveform implements BusListener {
  private readonly signals: Signal[] = [];
  private readonly cle = this.declare("cle", 1, "0");
  private readonly ale = this.declare("ale", 1, "0");
  private readonly weN = this.declare("we_n", 1, "1");
  private readonly reN = this.declare("re_n", 1, "1");
  private readonly wpN = this.declare("wp_n", 1, "1");
  private readonly io = this.declare("io", 8, "z");
  /** No pins, but easier to follow: the last command, the last status read, and whether the host is in a delay. */
  private readonly opcode = this.declare("opcode", 8, "x");
  private readonly status = this.declare("status", 8, "x");
  private readonly delaying = this.declare("delay", 1, "0");
  private readonly ceN: Signal[] = [];
  private readonly rbN: Signal[] = [];
  private readonly lastOpcodes: number[] = [];
  private timeNs = 0;
  /** The last time in the file, once it has begun. */
  private writtenNs: number | undefined;

  constructor(
    private readonly sink: TextSink,
    private readonly window: TimeWindow,
    dies: number,
    private readonly burstCycles: number,
    /** Samples the selected die's R/B# without letting time pass. */
    private readonly isReady: () => boolean | undefined,
  ) {
    for (let die = 0; die < dies; die++) {
      this.ceN.push(this.declare(`ce${die}_n`, 1, die === 0 ? "0" : "1"));
      this.rbN.push(this.declare(`rb${die}_n`, 1, "1"));
    }
    const variable = ({ name, code, bits }: Signal): string =>
      `$var wire ${bits} ${code} ${name}${bits > 1 ? ` [${bits - 1}:0]` : ""} $end\n`;
    sink("$version nandlab bus recorder, version 1 $end\n$timescale 1ns $end\n$scope module nand $end\n");
    sink(`${this.signals.map(variable).join("")}$upscope $end\n$enddefinitions $end\n`);
  }

  command(span: Span, opcode: number): void {
    this.lastOpcodes[span.die] = opcode;
    this.begin(span);
    this.set(this.opcode, opcode);
    this.latch(this.cle, span, opcode);
  }

  address(span: Span, cycle: number): void {
    this.begin(span);
    this.latch(this.ale, span, cycle);
  }

  data(span: Span, direction: "in" | "out", bytes: Uint8Array): void {
    const strobe = direction === "in" ? this.weN : this.reN;
    const cycleNs = (span.endNs - span.startNs) / bytes.length;
    const unseen = span.endNs < this.window.fromNs || span.startNs > this.window.toNs;
    const drawn = unseen ? 0 : Math.min(bytes.length, this.burstCycles);
    this.begin(span);
    if (direction === "out" && this.lastOpcodes[span.die] === Opcode.READ_STATUS && bytes.length > 0) {
      this.set(this.status, bytes[0]);
      this.set(this.rbN[span.die], bytes[0] & Status.RDY ? 1 : 0);
    }
    for (let index = 0; index < drawn; index++)
      this.pulse(strobe, span.startNs + index * cycleNs, cycleNs, bytes[index]);
    if (drawn < bytes.length) {
      this.moveTo(span.startNs + drawn * cycleNs);
      this.set(strobe, "x");
      this.set(this.io, "x");
    }
    this.moveTo(span.endNs);
    this.set(strobe, 1);
    this.end(span);
  }

  wait(span: Span, ready: boolean): void {
    this.begin(span);
    this.moveTo(span.endNs);
    this.set(this.rbN[span.die], ready ? 1 : 0);
  }

  /** R/B# is sampled at the end, where a die that takes tWB has gone busy. */
  delay(span: Span): void {
    this.moveTo(span.startNs);
    this.set(this.delaying, 1);
    this.moveTo(span.endNs);
    this.set(this.delaying, 0);
    this.end(span);
  }

  writeProtect(span: Span, on: boolean): void {
    this.moveTo(span.startNs);
    this.set(this.wpN, on ? 0 : 1);
  }

  failure(span: Span): void {
    this.moveTo(span.endNs);
    for (const pin of this.rbN) this.set(pin, "x");
  }

  finish(nowNs: number): void {
    const writtenNs = this.writtenNs ?? this.dumpAll();
    this.sink(`#${Math.max(Math.min(nowNs, this.window.toNs), writtenNs + 1)}\n`);
  }

  private latch(enable: Signal, span: Span, byte: number): void {
    this.set(enable, 1);
    this.pulse(this.weN, span.startNs, span.endNs - span.startNs, byte);
    this.moveTo(span.endNs);
    this.set(enable, 0);
    this.end(span);
  }

  /** The strobe is low for the first half of the cycle, so the byte is steady at its rising edge. */
  private pulse(strobe: Signal, startNs: number, cycleNs: number, byte: number): void {
    this.moveTo(startNs);
    this.set(this.io, byte);
    this.set(strobe, 0);
    this.moveTo(startNs + cycleNs / 2);
    this.set(strobe, 1);
  }

  private begin(span: Span): void {
    this.moveTo(span.startNs);
    for (const [die, pin] of this.ceN.entries()) this.set(pin, die === span.die ? 0 : 1);
  }

  private end(span: Span): void {
    this.set(this.io, "z");
    const ready = this.isReady();
    if (ready !== undefined) this.set(this.rbN[span.die], ready ? 1 : 0);
  }

  private moveTo(ns: number): void {
    this.timeNs = Math.max(this.timeNs, Math.floor(ns));
  }

  /** `signal` is absent for a die beyond those declared, which a driver selects when it counts the dies. */
  private set(signal: Signal | undefined, level: number | "x" | "z"): void {
    const value = typeof level === "number" ? level.toString(2) : level;
    if (signal === undefined || signal.value === value || this.timeNs > this.window.toNs) return;
    const writtenNs = this.timeNs < this.window.fromNs ? undefined : (this.writtenNs ?? this.dumpAll());
    signal.value = value;
    if (writtenNs === undefined) return;
    this.sink(`${this.timeNs > writtenNs ? `#${this.timeNs}\n` : ""}${change(signal)}`);
    this.writtenNs = this.timeNs;
  }

  /** Writes every value as it stands at the start of the window, and returns that time. */
  private dumpAll(): number {
    this.sink(`#${this.window.fromNs}\n$dumpvars\n${this.signals.map(change).join("")}$end\n`);
    return this.window.fromNs;
  }

  private declare(name: string, bits: number, value: string): Signal {
    const count = this.signals.length;
    const code = String.fromCharCode(97 + (count % 26)) + (count < 26 ? "" : Math.floor(count / 26));
    const signal = { name, code, bits, value };
    this.signals.push(signal);
    return signal;
  }
}

function change({ bits, value, code }: Signal): string {
  return bits > 1 ? `b${value} ${code}\n` : `${value}${code}\n`;
}
