import { quote, WorkloadError } from "../errors.js";
import type { Setting } from "./job-file.js";

const NANOSECONDS: Readonly<Record<string, number>> = {
  us: 1e3,
  usec: 1e3,
  ms: 1e6,
  msec: 1e6,
  s: 1e9,
  sec: 1e9,
  m: 60e9,
  min: 60e9,
  h: 3600e9,
  d: 86_400e9,
};

/** A setting's value, or a part of it, read by fio's rules. Every failure names the line and the option. */
export class Value {
  constructor(
    readonly setting: Setting,
    private readonly kbBase: number,
    readonly text = setting.value.toLowerCase(),
  ) {}

  fail(cause: string, code: "bad-job" | "past-limit" = "bad-job"): never {
    const { name, value, place } = this.setting;
    throw new WorkloadError(code, `${quote(value === "" ? name : `${name}=${value}`)}: ${cause}`, place);
  }

  part(text: string): Value {
    return new Value(this.setting, this.kbBase, text.trim());
  }

  split(separator: string | RegExp): Value[] {
    return this.text.split(separator).map((text) => this.part(text));
  }

  /** For reads, writes and trims. The last value goes on to the rest, and an empty one leaves the default. */
  byDirection(): (Value | undefined)[] {
    const parts = this.split(",");
    if (this.text === "" || parts.length > 3) this.fail("give one to three values: for reads, writes and trims");
    if (/^\d{1,3}(,\d{3})+$/.test(this.text) && /,0/.test(this.text))
      this.fail("a comma separates reads from writes; write the number without it");
    return [0, 1, 2]
      .map((i) => parts[Math.min(i, parts.length - 1)])
      .map((part) => (part.text === "" ? undefined : part));
  }

  flag(): boolean {
    if (/^(1|true|yes|on|)$/.test(this.text)) return true;
    if (/^(0|false|no|off)$/.test(this.text)) return false;
    return this.fail("expected 0 or 1");
  }

  real(): number {
    return this.decimal(this.text, "a number");
  }

  /** A count or a size. As in fio, k is 1,024 and Ki is 1,000, unless kb_base=1000 swaps them. */
  whole(least = 0, most = Number.MAX_SAFE_INTEGER): number {
    const [, number = "", prefix, binary] = /^(0x[\da-f]+|[\d.,]+) *(?:([kmgtp])(i)?)?b?$/.exec(this.text) ?? [];
    const base = (this.kbBase === 1024) === (binary === undefined) ? 1024 : 1000;
    const count = number.startsWith("0x")
      ? Number(number)
      : this.decimal(number, "a whole number, or a size such as 4k");
    const value = count * base ** (prefix ? "kmgtp".indexOf(prefix) + 1 : 0);
    if (value > most) this.fail(`the limit is ${most}`, "past-limit");
    if (!prefix && !Number.isInteger(value)) this.fail("expected a whole number");
    if (value < least) this.fail(`it must be at least ${least}`);
    return Math.floor(value);
  }

  get isPercent(): boolean {
    return this.text.endsWith("%");
  }

  /** With or without the sign. */
  percent(most = 100): number {
    const value = this.decimal(this.text.replace(/ ?%$/, ""), "a percentage");
    if (value > most) this.fail(`it can be at most ${most}%`);
    return value;
  }

  bytesOrShareOf(wholeBytes: number, mostPercent = 100): number {
    return this.isPercent ? Math.floor((wholeBytes * this.percent(mostPercent)) / 100) : this.whole();
  }

  nanoseconds(defaultUnit: "s" | "us"): number {
    const [, number = "", unit] = /^([\d.,]+) *([a-z]*)$/.exec(this.text) ?? [];
    const count = this.decimal(number, "a time, such as 30, 500ms or 2m");
    if (!Object.hasOwn(NANOSECONDS, unit || defaultUnit)) this.fail("the units of time are us, ms, s, m, h and d");
    const value = Math.round(count * NANOSECONDS[unit || defaultUnit]);
    if (value > Number.MAX_SAFE_INTEGER) this.fail("the limit is 104 days", "past-limit");
    return value;
  }

  private decimal(text: string, expected: string): number {
    if (/^[1-9]\d{0,2}(,\d{3}|\.000)$/.test(text)) {
      this.fail(`${quote(text)} may be a fraction or thousands; write it without separators`);
    }
    if (!/^(\d+([.,]\d*)?|\.\d+)$/.test(text)) this.fail(`expected ${expected}`);
    return Number(text.replace(",", "."));
  }
}
