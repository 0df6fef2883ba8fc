import type { NandBus } from "../nand-bus.js";
import { age, type ChipControls, counters, cut, fault, save } from "./experiment.js";
import { decodeHex, encodeHex } from "./hex.js";
import { BadRequest, decimal, hexBytes, isSecond, quote, requireNothing } from "./words.js";

/** The most data that one `read` or `write` moves. */
const MAX_BURST_BYTES = 1 << 20;
/** Room for the longest burst with a space after each byte. */
const MAX_LINE_CHARS = 4 * MAX_BURST_BYTES;
const WRITE_PREFIX = "write ";

const BUS_VERBS = "select, cmd, addr, write, read, wait, delay, now, protect, power";
const CONTROL_VERBS = "cut, age, fault, counters, save";
const NO_CONTROLS: ChipControls = {};

/** A chip's supply, for `power off` and `power on`. */
export interface PowerSwitch {
  powerOff(): void;
  powerOn(): void;
}

/** The chip's end of the wire protocol, for any bus. It does no input or output of its own. */
export class WireServer {
  private unfinished = "";
  /** The data of the request in hand. It grows to the longest burst so far. */
  private burst = new Uint8Array(0);

  /** Without `power`, the requests that switch it are refused; so are those that `controls` has no method for. */
  constructor(
    private readonly bus: NandBus,
    private readonly power?: PowerSwitch,
    private readonly controls: ChipControls = NO_CONTROLS,
  ) {}

  /**
   * Carries out one request and returns the reply, without a line ending. A malformed request does nothing; it, and
   * any error with a `code` that the bus throws, become `error CODE: MESSAGE`.
   */
  answer(request: string): string {
    try {
      if (request.length > MAX_LINE_CHARS) throw new BadRequest(`a line has at most ${MAX_LINE_CHARS} characters`);
      if (request.startsWith(WRITE_PREFIX) && this.writesPlainHex(request)) return "ok";
      const [verb, ...words] = request.trim().toLowerCase().split(/\s+/);
      const value = this.perform(verb, words);
      return value === "" ? "ok" : `ok ${value}`;
    } catch (error) {
      if (!(error instanceof Error && "code" in error)) throw error;
      return `error ${error.code}: ${error.message.replace(/\p{C}/gu, "?")}`;
    }
  }

  /** Takes input in pieces of any size, and returns the replies to the lines that are now complete. */
  receive(text: string): string {
    const lines = text.split("\n");
    // A line past the limit is refused whatever follows, so the rest of it need not be kept.
    lines[0] = this.unfinished.length > MAX_LINE_CHARS ? this.unfinished : this.unfinished + lines[0];
    this.unfinished = lines.pop() ?? "";
    return lines.map((line) => `${this.answer(line)}\n`).join("");
  }

  /** At the end of the input: the reply to a last line that has no line ending. */
  end(): string {
    return this.unfinished === "" ? "" : this.receive("\n");
  }

  private perform(verb: string, words: readonly string[]): string {
    const { bus } = this;
    switch (verb) {
      case "select":
        bus.select(decimal(verb, words, 0xffff));
        return "";
      case "cmd":
        bus.command(hexBytes(verb, words, 1)[0]);
        return "";
      case "addr":
        for (const cycle of hexBytes(verb, words, MAX_BURST_BYTES)) bus.address(cycle);
        return "";
      case "write": {
        const bytes = hexBytes(verb, words, MAX_BURST_BYTES);
        bus.write(bytes, 0, bytes.length);
        return "";
      }
      case "read": {
        const bytes = this.burstOf(decimal(verb, words, MAX_BURST_BYTES)).fill(0);
        bus.read(bytes, 0, bytes.length);
        return encodeHex(bytes);
      }
      case "wait":
        // Firmware says "for ever" with the largest 64-bit number.
        return bus.waitReady(Math.min(decimal(verb, words, Number.POSITIVE_INFINITY), this.timeLeftNs())) ? "1" : "0";
      case "delay":
        bus.delay(decimal(verb, words, this.timeLeftNs()));
        return "";
      case "now":
        requireNothing(verb, words);
        return String(bus.now());
      case "protect":
        bus.writeProtect(isSecond(verb, words, "0", "1"));
        return "";
      case "power":
        if (!this.power) throw new BadRequest("this chip has no power switch");
        if (isSecond(verb, words, "off", "on")) this.power.powerOn();
        else this.power.powerOff();
        return "";
      default:
        return this.control(verb, words);
    }
  }

  private control(verb: string, words: readonly string[]): string {
    const { controls } = this;
    switch (verb) {
      case "cut":
        cut(controls, words, this.bus.now(), this.timeLeftNs());
        return "";
      case "age":
        age(controls, words);
        return "";
      case "fault":
        fault(controls, words);
        return "";
      case "counters":
        return counters(controls, words);
      case "save":
        save(controls, words);
        return "";
      default: {
        const verbs = controls === NO_CONTROLS ? BUS_VERBS : `${BUS_VERBS}, ${CONTROL_VERBS}`;
        throw new BadRequest(`${quote([verb])} is not one of ${verbs}`);
      }
    }
  }

  /** A `write` of unbroken hex, in one pass over its text. Returns false, with nothing done, for any other. */
  private writesPlainHex(request: string): boolean {
    const digits = request.slice(WRITE_PREFIX.length).trimEnd();
    const count = digits.length >> 1;
    if (count === 0 || count > MAX_BURST_BYTES) return false;
    const bytes = this.burstOf(count);
    if (!decodeHex(digits, bytes)) return false;
    this.bus.write(bytes, 0, count);
    return true;
  }

  private burstOf(count: number): Uint8Array {
    if (count > this.burst.length) this.burst = new Uint8Array(count);
    return this.burst.subarray(0, count);
  }

  /** Keeps the clock well within the numbers that are exact. */
  private timeLeftNs(): number {
    return Math.max(0, 2 ** 52 - this.bus.now());
  }
}
