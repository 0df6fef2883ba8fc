/** Where the next cut should fall, and the count of where cuts did. */
import type { Random } from "@nandlab/workload";
import type { Aim, BusEventKind, EventCounts, Hit } from "./cutter.js";
import type { Edges } from "./edges.js";

/** An early cut leaves cells that still read as they were, and a late one cells that already read as they should. */
const EARLY = 1 / 3;
const LATE = 2 / 3;

type Zone = readonly [weight: number, event: BusEventKind, from: number, to: number];

/** Pages differ, so a cut is aimed this share of the way to either side of an edge. */
const EDGE_SPREAD = 0.12;

function zonesFor(edges: Edges): Zone[] {
  const around = (edge: number) => [edge * (1 - EDGE_SPREAD), Math.min(1, edge * (1 + EDGE_SPREAD))] as const;
  return [
    [7, "cycle", 0, 1],
    [5, "burst", 0, 1],
    [5, "read", 0, 1],
    [8, "program", 0, 1],
    [7, "program", 0, EARLY],
    [9, "program", LATE, 1],
    [22, "program", ...around(edges.program)],
    [10, "pipeline", 0, 1],
    [7, "erase", 0, 1],
    [6, "erase", 0, EARLY],
    [7, "erase", LATE, 1],
    [7, "erase", ...around(edges.erase)],
  ];
}

/** One of `choices`, each as likely as the weight at its head. */
export function pick<Choice extends readonly [number, ...unknown[]]>(
  random: Random,
  choices: readonly Choice[],
): Choice {
  let left = random.fraction() * choices.reduce((sum, [weight]) => sum + weight, 0);
  for (const choice of choices) {
    left -= choice[0];
    if (left < 0) return choice;
  }
  return choices[0];
}

/** Aims at one of the events that the coming work is `expected` to hold: often among its first or its last few. */
export function drawAim(random: Random, expected: EventCounts, edges: Edges): Aim {
  const all = zonesFor(edges);
  const zones = all.filter(([, event]) => expected[event] > 0);
  const [, event, from, to] = pick(random, zones.length > 0 ? zones : all);
  const count = Math.max(1, expected[event]);
  const nearEnd = random.below(Math.min(count, 4));
  const [, skip] = pick(random, [
    [3, random.below(count)],
    [1, nearEnd],
    [1, count - 1 - nearEnd],
  ]);
  return { event, skip, share: from + random.fraction() * (to - from) };
}

export type Activity =
  "write" | "read" | "trim" | "sync" | "idle" | "close" | "format" | "mount" | "recovery" | "betweenRequests";

export interface CutPlaces {
  /** What the host had asked for. These add up to the cuts. `mount` follows a clean stop, and `recovery` a cut. */
  host: Record<Activity, number>;
  /** What the chip was doing. These overlap: the bus works while an array does, and dies work side by side. */
  chip: Record<
    | "busCycle"
    | "readBusy"
    | "programBusy"
    | "programEarly"
    | "programLate"
    | "twoPagesInPipeline"
    | "eraseBusy"
    | "eraseEarly"
    | "eraseLate"
    | "quiet",
    number
  >;
  /** In a request or an idle step in which collection had copied a page. */
  inCollection: number;
  /** The most cuts in a row with no mount completed between them. */
  longestRun: number;
}

export function noPlaces(): CutPlaces {
  return {
    host: {
      write: 0,
      read: 0,
      trim: 0,
      sync: 0,
      idle: 0,
      close: 0,
      format: 0,
      mount: 0,
      recovery: 0,
      betweenRequests: 0,
    },
    chip: {
      busCycle: 0,
      readBusy: 0,
      programBusy: 0,
      programEarly: 0,
      programLate: 0,
      twoPagesInPipeline: 0,
      eraseBusy: 0,
      eraseEarly: 0,
      eraseLate: 0,
      quiet: 0,
    },
    inCollection: 0,
    longestRun: 0,
  };
}

export function countHit({ chip }: CutPlaces, { inCycle, inRead, arrays }: Hit): void {
  if (inCycle) chip.busCycle++;
  if (inRead) chip.readBusy++;
  if (!inCycle && !inRead && arrays.length === 0) chip.quiet++;
  if (arrays.some(({ pageWaits }) => pageWaits)) chip.twoPagesInPipeline++;
  for (const operation of ["program", "erase"] as const) {
    const busy = arrays.filter((work) => work.operation === operation);
    if (busy.length > 0) chip[`${operation}Busy`]++;
    if (busy.some(({ progress }) => progress < EARLY)) chip[`${operation}Early`]++;
    if (busy.some(({ progress }) => progress >= LATE)) chip[`${operation}Late`]++;
  }
}

export function describeHit({ inCycle, inRead, arrays }: Hit): string {
  const parts = [
    ...(inCycle ? ["in a bus cycle"] : []),
    ...(inRead ? ["in a read's busy time"] : []),
    ...arrays.map(({ operation, progress, pageWaits }) => {
      const behind = pageWaits ? " with a page waiting behind it" : "";
      return `${Math.floor(progress * 100)}% through ${operation === "erase" ? "an erase" : "a program"}${behind}`;
    }),
  ];
  return parts.join(", ") || "with the chip quiet";
}
