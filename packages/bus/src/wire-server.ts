import type { NandBus } from "./nand-bus.js";

/** The most data that one `read` or `write` moves. */
const MAX_BURST_BYTES = 1 << 20;
/** Room for the longest burst with a space after each byte. */
const MAX_LINE_CHARS = 4 * MAX_BURST_BYTES;
const MAX_QUOTED_CHARS = 24;

const HEX_BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** A chip's supply, for `power off` and `power on`. */
export interface PowerSwitch {
  powerOff(): void;
  powerOn(): void;
}

class BadRequest extends Error {
  readonly code = "bad-request";
}

function quote(words: readonly string[]): string {
  return words.length === 0 ? "nothing" : `"${words.join(" ").slice(0, MAX_QUOTED_CHARS)}"`;
}

function decimal(verb: string, words: readonly string[], max: number): number {
  if (words.length === 1 && /^\d+$/.test(words[0]) && Number(words[0]) <= max) return Number(words[0]);
  const limit = max === Number.POSITIVE_INFINITY ? "" : ` up to ${max}`;
  throw new BadRequest(`${verb} takes one decimal number${limit}, not ${quote(words)}`);
}

function hexBytes(verb: string, words: readonly string[], maxBytes: number): Uint8Array {
  const stray = words.find((word) => word.length % 2 !== 0 || /[^\da-f]/.test(word));
  if (stray !== undefined || words.length === 0) {
    throw new BadRequest(`${verb} takes hex, two digits for each byte, not ${quote(stray ? [stray] : [])}`);
  }
  const digits = words.join("");
  const bytes = new Uint8Array(digits.length / 2);
  if (bytes.length > maxBytes) throw new BadRequest(`${verb} has ${bytes.length} bytes, and takes at most ${maxBytes}`);
  for (let index = 0; index < bytes.length; index++)
    bytes[index] = Number.parseInt(digits.slice(2 * index, 2 * index + 2), 16);
  return bytes;
}

function isSecond(verb: string, words: readonly string[], first: string, second: string): boolean {
  if (words.length === 1 && (words[0] === first || words[0] === second)) return words[0] === second;
  throw new BadRequest(`${verb} takes ${first} or ${second}, not ${quote(words)}`);
}

/** The chip's end of the wire protocol, for any bus. It does no input or output of its own. */
export class WireServer {
  private unfinished = "";

  /** Without `power`, the requests that switch it are refused. */
  constructor(
    private readonly bus: NandBus,
    private readonly power?: PowerSwitch,
  ) {}

  /**
   * Carries out one request and returns the reply, without a line ending. A malformed request does nothing; it, and
   * any error with a `code` that the bus throws, become `error CODE: MESSAGE`.
   */
  answer(request: string): string {
    try {
      if (request.length > MAX_LINE_CHARS) throw new BadRequest(`a line has at most ${MAX_LINE_CHARS} characters`);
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
        const bytes = new Uint8Array(decimal(verb, words, MAX_BURST_BYTES));
        bus.read(bytes, 0, bytes.length);
        return Array.from(bytes, (byte) => HEX_BYTES[byte]).join("");
      }
      case "wait":
        // Firmware says "for ever" with the largest 64-bit number.
        return bus.waitReady(Math.min(decimal(verb, words, Number.POSITIVE_INFINITY), this.timeLeftNs())) ? "1" : "0";
      case "delay":
        bus.delay(decimal(verb, words, this.timeLeftNs()));
        return "";
      case "now":
        if (words.length > 0) throw new BadRequest(`now takes nothing, not ${quote(words)}`);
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
        throw new BadRequest(
          `${quote([verb])} is not one of select, cmd, addr, write, read, wait, delay, now, protect, power`,
        );
    }
  }

  /** Keeps the clock well within the numbers that are exact. */
  private timeLeftNs(): number {
    return Math.max(0, 2 ** 52 - this.bus.now());
  }
}
