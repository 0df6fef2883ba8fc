import { constants } from "node:os";
import type { Peripherals } from "../board/peripherals.js";
import { MAX_BURST_BYTES } from "../board/watched-bus.js";
import type { Entry, Program } from "../boot/program.js";
import { Ram } from "../boot/ram.js";
import { SERVICES, type Service } from "../boot/services.js";
import { FirmwareError } from "../contract/errors.js";
import type { Message, NativeLink } from "./native-link.js";

/** As nandlab-native.c numbers them. */
const Order = { quit: 0, answer: 1, format: 2, mount: 3, read: 4, write: 5, trim: 6, sync: 7, unmount: 8, size: 9 };
const NOTHING = new Uint8Array(0);
/** A shell adds this to the number of a signal that ended a program. */
const SIGNALLED = 128;
const REPORT_START = /Sanitizer|runtime error:|Assertion .*failed/;
const REPORT_LINES = 24;

/** What the program's pointers stand for: each call's data is put at address 0. */
const transfer = new Uint8Array(MAX_BURST_BYTES + 1);

/** One run of a native build, in step with us: it waits for the answer to each call that it makes. */
export class NativeProgram implements Program {
  private readonly ram = new Ram(() => transfer.buffer);
  private readonly services = new Map<string, Service>();
  private readonly print: (bytes: Uint8Array) => void;
  private optional = { trim: false, unmount: false };
  private processId = 0;
  private sectorBytes = 0;
  private state: "over" | "running" | "waiting" = "over";

  constructor(
    private readonly link: NativeLink,
    private readonly io: Peripherals,
  ) {
    this.print = (bytes) => io.console.write(bytes);
  }

  nameOf(entry: Entry): string {
    return `fw_${entry}`;
  }

  start(): void {
    this.link.startProgram();
    this.state = "running";
    const [processId, trim, unmount] = this.serve().numbers;
    this.processId = processId;
    this.optional = { trim: trim === 1, unmount: unmount === 1 };
  }

  has(entry: "trim" | "unmount"): boolean {
    return this.optional[entry];
  }

  call(entry: Entry, sector: number, data: Uint8Array): number {
    this.send(Order[entry], sector, entry === "write" ? data : NOTHING);
    const { numbers, payload } = this.serve();
    if (entry === "read") data.set(payload.subarray(0, this.sectorBytes));
    return numbers[0] | 0;
  }

  size(): { sectorBytes: number; sectors: number } {
    this.send(Order.size, 0, NOTHING);
    const [sectorBytes, sectors] = this.serve().numbers;
    this.sectorBytes = sectorBytes;
    return { sectorBytes, sectors };
  }

  explain(error: unknown): unknown {
    return error;
  }

  stop(): void {
    const { state } = this;
    if (state === "over") return;
    this.state = "over";
    try {
      if (state === "waiting") this.link.send(Order.quit, 0, NOTHING);
      else if (this.processId > 0) process.kill(this.processId, "SIGKILL");
    } catch {
      // It has ended by itself.
    }
    try {
      while (this.link.receive(() => {}).name !== "exit");
    } catch {
      // So has its shell, which the next boot will report.
    }
  }

  private send(order: number, value: number | bigint, payload: Uint8Array): void {
    if (this.state !== "waiting") throw new FirmwareError("crashed", "this boot is over");
    this.link.send(order, value, payload);
    this.state = "running";
  }

  /** Answers the program's calls until it returns. */
  private serve(): Message {
    for (;;) {
      const message = this.link.receive(this.print);
      this.state = message.name === "exit" ? "over" : "waiting";
      if (message.name === "exit") throw this.describeExit(message.numbers[0]);
      if (message.name === "return") return message;
      const [a, b, c, wantedBytes] = message.numbers;
      transfer.set(message.payload);
      const result = this.serviceNamed(message.name)(a | 0, b | 0, c | 0, 0) as number | bigint | undefined;
      this.send(Order.answer, result ?? 0, transfer.subarray(0, wantedBytes));
    }
  }

  private serviceNamed(name: string): Service {
    const service = this.services.get(name) ?? SERVICES.get(name)?.bind(this.io, this.ram);
    if (service === undefined) throw new FirmwareError("crashed", `it called ${name}, which is unknown`);
    this.services.set(name, service);
    return service;
  }

  private describeExit(status: number): FirmwareError {
    const signal = Object.entries(constants.signals).find(([, number]) => number === status - SIGNALLED)?.[0];
    if (signal === "SIGALRM") {
      return new FirmwareError(
        "hung",
        "it ran on and on without a call to nandlab. If it is only slow, raise NANDLAB_HANG_SECONDS",
      );
    }
    this.io.console.flush();
    const { recent } = this.io.console;
    const start = recent.findIndex((line) => REPORT_START.test(line));
    const report = start < 0 ? recent.slice(-3) : recent.slice(start, start + REPORT_LINES);
    const how = signal ? `it was ended by ${signal}` : `it exited with status ${status}`;
    return new FirmwareError(this.processId === 0 ? "bad-firmware" : "crashed", [how, ...report].join("\n").trimEnd());
  }
}
