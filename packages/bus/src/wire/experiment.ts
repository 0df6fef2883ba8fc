import { BadRequest, decimal, quote, requireNothing } from "./words.js";

/** What whoever runs the experiment may do to a chip, beyond its pins. A request whose method is missing is refused. */
export interface ChipControls {
  /** `Infinity` calls the cut off. */
  cutPowerAt?(ns: number): void;
  age?(conditions: { hours: number; celsius?: number }): void;
  /** `fault` has a `kind` and numbers, none of them checked. To refuse it, throw an error with a `code`. */
  addFault?(fault: Readonly<Record<string, string | number>>): void;
  counters?(): Readonly<Record<string, number>>;
  /** To a place of the server's choosing. */
  save?(): void;
}

const REAL = /^-?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/;

/** Values are judged by the chip, but to the host a refusal is a bad request like any other. */
function blameRequest(apply: () => void): void {
  try {
    apply();
  } catch (error) {
    throw error instanceof Error && "code" in error ? new BadRequest(error.message.replaceAll("\n", "; ")) : error;
  }
}

export function cut(controls: ChipControls, words: readonly string[], nowNs: number, leftNs: number): void {
  if (!controls.cutPowerAt) throw new BadRequest("this chip cannot be set to lose power");
  const [when, ...rest] = words;
  if (when === "at") controls.cutPowerAt(decimal("cut at", rest, nowNs + leftNs));
  else if (when === "in") controls.cutPowerAt(nowNs + decimal("cut in", rest, leftNs));
  else if (when === "never" && rest.length === 0) controls.cutPowerAt(Number.POSITIVE_INFINITY);
  else throw new BadRequest(`cut takes "at NS", "in NS" or "never", not ${quote(words)}`);
}

export function age(controls: ChipControls, words: readonly string[]): void {
  if (!controls.age) throw new BadRequest("this chip cannot be aged");
  if (words.length < 1 || words.length > 2 || !words.every((word) => REAL.test(word))) {
    throw new BadRequest(`age takes a number of hours, and perhaps one of degrees Celsius, not ${quote(words)}`);
  }
  const [hours, celsius] = words.map(Number);
  blameRequest(() => controls.age?.({ hours, celsius }));
}

export function fault(controls: ChipControls, [kind, ...settings]: readonly string[]): void {
  if (!controls.addFault) throw new BadRequest("this chip takes no faults");
  if (kind === undefined) throw new BadRequest("fault takes a kind and its keys, as in: fault erase-fail block=3");
  const entry: Record<string, string | number> = { kind };
  for (const setting of settings) {
    const [, key, value] = /^([a-z]+)=(.*)$/.exec(setting) ?? [];
    if (key === undefined || !REAL.test(value)) {
      throw new BadRequest(`fault takes KEY=NUMBER after its kind, not ${quote([setting])}`);
    }
    if (Object.hasOwn(entry, key)) throw new BadRequest(`fault is given ${quote([key])} twice`);
    entry[key] = Number(value);
  }
  blameRequest(() => controls.addFault?.(entry));
}

export function counters(controls: ChipControls, words: readonly string[]): string {
  if (!controls.counters) throw new BadRequest("this chip has no counters");
  requireNothing("counters", words);
  return Object.entries(controls.counters())
    .map(([name, count]) => `${name}=${count}`)
    .join(" ");
}

export function save(controls: ChipControls, words: readonly string[]): void {
  requireNothing("save", words);
  if (!controls.save) throw new BadRequest("this chip has no image file: nandlab device takes one with --image");
  controls.save();
}
