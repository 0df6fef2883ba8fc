import { CycleSequencer, Opcode, type PacedBus, type PageFormat, type Sequencer, Status } from "@nandlab/bus";
import { DriverError, hexByte } from "./errors.js";

const { READ, RESET, GET_FEATURES, SET_FEATURES } = Opcode;
const { RDY } = Status;

export type WaitMode = "ready-pin" | "poll";

/** Status reads in a wait that runs its full length. It bounds both the work and how late a poll can be. */
const POLLS_PER_TIMEOUT = 1024;
const MIN_POLL_NS = 250;
/** Covers the first reset after power-on and a reset that interrupts an erase. */
const RESET_TIMEOUT_NS = 100_000_000;
const FEATURE_TIMEOUT_NS = 1_000_000;
const FEATURE_BYTES = 4;

/** Twice what the chip says it may take, so that only a chip that has really stopped times out. */
export function timeoutFor(maxNs: number): number {
  return 2 * maxNs + 20_000;
}

export function pollIntervalNs(timeoutNs: number): number {
  return Math.max(MIN_POLL_NS, Math.floor(timeoutNs / POLLS_PER_TIMEOUT));
}

function deadBus(status: number): DriverError {
  return new DriverError("dead-bus", `no chip drives the bus: the status reads ${hexByte(status)}h`);
}

/** No live chip sets all eight bits. */
function liveStatus(status: number): number {
  if (status === 0xff) throw deadBus(status);
  return status;
}

/** Until the chip is identified. Status reads need no more. */
const UNKNOWN_FORMAT: PageFormat = { columnCycles: 0, rowCycles: 0, rawPageBytes: 0 };

/** Sequences, status reads and bounded waits on the selected die. */
export class Channel {
  /** For the addresses of commands that have no sequence. */
  readonly cycles: Pick<CycleSequencer, "sendAddress" | "sendRow">;
  readonly sequencer: Sequencer;
  /** Something other than the driver may reset a die at any time. */
  expectsResets = false;
  private readonly bytes = new Uint8Array(FEATURE_BYTES);
  private readonly polls: boolean;

  constructor(
    readonly bus: PacedBus,
    wait: WaitMode,
    format: PageFormat = UNKNOWN_FORMAT,
    nativeSequencer = false,
  ) {
    this.cycles = new CycleSequencer(bus, format);
    this.sequencer = bus.sequences(format, nativeSequencer);
    this.polls = wait === "poll";
  }

  readStatus(): number {
    const status = this.sequencer.status();
    // A reset just after 70h leaves the die with nothing to give.
    return liveStatus(status === 0xff && this.expectsResets ? this.sequencer.status() : status);
  }

  /** A die gives its status on every data-out cycle until the next command, or a reset. */
  readStatusAgain(): number {
    if (this.expectsResets) return this.readStatus();
    this.bus.read(this.bytes, 0, 1);
    return liveStatus(this.bytes[0]);
  }

  /** Waits until every one of `readyBits` is high, and returns that status. */
  awaitStatus(readyBits: number, timeoutNs: number): number {
    if (!this.polls && !this.bus.waitReady(timeoutNs)) throw this.stuck(this.readStatus(), timeoutNs);
    return this.pollStatus(readyBits, timeoutNs);
  }

  /** As `awaitStatus`, without a look at R/B#. */
  pollStatus(readyBits: number, timeoutNs: number): number {
    const status = this.readStatus();
    return (status & readyBits) === readyBits ? status : this.keepPolling(readyBits, timeoutNs);
  }

  /** Waits for RDY where the other status bits are of no interest. */
  awaitReady(timeoutNs: number): void {
    if (this.polls) this.pollStatus(RDY, timeoutNs);
    else if (!this.bus.waitReady(timeoutNs)) throw this.stuck(this.readStatus(), timeoutNs);
  }

  /** Waits until the die has data to give, and leaves it giving data rather than status. */
  awaitData(timeoutNs: number, resume: number = READ): void {
    this.awaitReady(timeoutNs);
    if (this.polls) this.bus.command(resume);
  }

  reset(): void {
    this.bus.command(RESET);
    this.awaitStatus(RDY, RESET_TIMEOUT_NS);
  }

  /** Waits out a reset that the driver did not send, on a die that it left idle. */
  awaitReset(): void {
    this.awaitReady(RESET_TIMEOUT_NS);
  }

  /** Sets the first byte of a feature, and the others to 0. */
  setFeature(address: number, value: number): void {
    this.bus.command(SET_FEATURES);
    this.bus.address(address);
    this.bytes.fill(0)[0] = value;
    this.bus.write(this.bytes, 0, FEATURE_BYTES);
    this.awaitStatus(RDY, FEATURE_TIMEOUT_NS);
  }

  /** The first byte of a feature. */
  getFeature(address: number): number {
    this.bus.command(GET_FEATURES);
    this.bus.address(address);
    this.awaitData(FEATURE_TIMEOUT_NS);
    this.bus.read(this.bytes, 0, FEATURE_BYTES);
    return this.bytes[0];
  }

  /** 00h could be a busy, protected chip, so it only counts as a dead bus once the time is up. */
  stuck(status: number, timeoutNs: number): DriverError {
    if (status === 0x00) return deadBus(status);
    const message = `the chip is still busy after ${Math.round(timeoutNs / 1000)} µs, with status ${hexByte(status)}h`;
    return new DriverError("timeout", message);
  }

  /** Counts its own delays rather than trust the clock, so that it ends even on a model whose clock stands still. */
  private keepPolling(readyBits: number, timeoutNs: number): number {
    const intervalNs = pollIntervalNs(timeoutNs);
    for (let waitedNs = intervalNs; ; waitedNs += intervalNs) {
      this.bus.delay(intervalNs);
      const status = this.readStatusAgain();
      if ((status & readyBits) === readyBits) return status;
      if (waitedNs >= timeoutNs) throw this.stuck(status, timeoutNs);
    }
  }
}
