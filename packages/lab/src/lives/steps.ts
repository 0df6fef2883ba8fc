// A life as data: what the host asks for, and what befalls the chip. It has a text form, which `--steps` takes.
import { UsageError } from "../base/errors.js";
import { BUS_EVENTS, type BusEventKind } from "../crash/cutter.js";

/** A moment within a step: `share` of the way through the event of this kind that has `skip` others before it. */
export interface Moment {
  readonly event: BusEventKind;
  readonly skip: number;
  readonly share: number;
}

/**
 * | Kind | `a` | `b` |
 * |---|---|---|
 * | `write`, `trim`, `read` | The first sector | The count |
 * | `churn`: writes to random sectors, with a sync now and then | The seed | The count |
 * | `age` | Hours | |
 * | `fail-programs`, `fail-erases` | How many in a row | |
 * | `sag`: the supply is low for the next step | | |
 * | `decay`: destroys a page | How many programs ago it was written | |
 *
 * `cut` pulls the plug between requests. `mount` follows a cut or a `close`; any other step mounts first if it must.
 */
export const STEP_KINDS = [
  "format",
  "mount",
  "close",
  "write",
  "trim",
  "read",
  "sync",
  "churn",
  "check",
  "cut",
  "age",
  "sag",
  "fail-programs",
  "fail-erases",
  "decay",
] as const;
export type StepKind = (typeof STEP_KINDS)[number];

export interface Step {
  readonly kind: StepKind;
  readonly a: number;
  readonly b: number;
  /** The power fails here, or at the step's end if it has no such moment. */
  readonly cut?: Moment;
}

export function step(kind: StepKind, a = 0, b = 0): Step {
  return { kind, a, b };
}

export function isCut({ kind, cut }: Step): boolean {
  return kind === "cut" || cut !== undefined;
}

export function countCuts(steps: readonly Step[]): number {
  return steps.filter(isCut).length;
}

/** Calls of `write`, `trim` and `sync`, but for the syncs within a churn. */
export function countRequests(steps: readonly Step[]): number {
  const calls = ({ kind, b }: Step): number =>
    ["write", "trim", "churn"].includes(kind) ? b : Number(kind === "sync");
  return steps.reduce((sum, each) => sum + calls(each), 0);
}

/** Such as `format,write:3:2,sync@program:0:0.64,check`. It needs no quoting in a shell. */
export function formatSteps(steps: readonly Step[]): string {
  const words = steps.map(({ kind, a, b, cut }) => {
    const numbers = b !== 0 ? [a, b] : a !== 0 ? [a] : [];
    return [kind, ...numbers].join(":") + (cut === undefined ? "" : `@${cut.event}:${cut.skip}:${cut.share}`);
  });
  return words.join(",");
}

const STEP_PATTERN = /^([a-z-]+)(?::(\d{1,9}))?(?::(\d{1,9}))?(?:@([a-z]+):(\d{1,9}):(0(?:\.\d+)?|1))?$/;

export function parseSteps(text: string): Step[] {
  return text.split(",").map((word, index) => {
    const [, name, a = "0", b = "0", eventName, skip, share] = STEP_PATTERN.exec(word.trim()) ?? [];
    const kind = STEP_KINDS.find((known) => known === name);
    const event = BUS_EVENTS.find((known) => known === eventName);
    if (kind === undefined || (eventName !== undefined && event === undefined)) {
      const form = `KIND[:A[:B]][@EVENT:SKIP:SHARE], with a kind of ${STEP_KINDS.join(", ")}`;
      throw new UsageError("bad-option", `step ${index + 1} of --steps, ${JSON.stringify(word)}, is not ${form}`);
    }
    const cut = event && { event, skip: Number(skip), share: Number(share) };
    return { kind, a: Number(a), b: Number(b), cut };
  });
}
