/** What a result means, in plain sentences. The summary and the report both use them. */
import { formatBytes, formatCount, formatNumber, formatPercent, formatSeconds, plural } from "../base/format.js";
import type { RunResult } from "./result-schema.js";

export type Cause = keyof NonNullable<RunResult["programsByCause"]>;

export const CAUSE_NAMES: Readonly<Record<Cause, string>> = {
  host: "host data",
  gc: "collection",
  wear: "wear levelling",
  refresh: "refresh",
  metadata: "metadata",
  retry: "failures",
  padding: "padding",
};

export function formatMicroseconds(us: number | null): string {
  return us === null ? "–" : formatSeconds(us / 1e6);
}

export function formatAmplification(value: number | null): string {
  return value === null ? "–" : value.toFixed(2);
}

/** Each cause's part of the write amplification, largest first. Causes with no program are left out. */
export function amplificationByCause(result: RunResult): { cause: Cause; programs: number; part: number }[] {
  const { programsByCause } = result;
  if (programsByCause === null) return [];
  const perProgram = result.host.bytesWritten === 0 ? 0 : result.chip.pageBytes / result.host.bytesWritten;
  return (Object.keys(CAUSE_NAMES) as Cause[])
    .map((cause) => ({
      cause,
      programs: programsByCause[cause],
      part: programsByCause[cause] * perProgram,
    }))
    .filter(({ programs }) => programs > 0)
    .sort((a, b) => b.programs - a.programs);
}

function listOf(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

export function offeredBy({ firmware }: { readonly firmware?: unknown }): string {
  return firmware === undefined ? "" : ` by ${firmware}`;
}

export function describeChip({ chip, config }: RunResult): string {
  const dies = chip.dies > 1 ? `${chip.dies} dies of ` : "";
  const geometry = `${dies}${plural(chip.blocks, "block")} of ${chip.pagesPerBlock} × ${formatBytes(chip.pageBytes)}`;
  const resumed = chip.resumed ? ", resumed from an image" : "";
  return `${geometry}, ${formatBytes(chip.logicalBytes)} offered${offeredBy(config)}, ${config.fidelity} fidelity${resumed}`;
}

function amplificationSentence(result: RunResult): string {
  if (result.writeAmplification === null) return "The host wrote nothing, so there is no write amplification.";
  const causes = amplificationByCause(result).filter(({ part }) => part >= 0.005);
  const share = (part: number): string => (causes.length === 1 ? "all" : part.toFixed(2));
  const parts = listOf(causes.map(({ cause, part }) => `${share(part)} for ${CAUSE_NAMES[cause]}`));
  const partial = causes.some(({ cause, part }) => cause === "host" && part > 1.05)
    ? " Host data costs more than 1 because a write to part of a page programs a whole one."
    : "";
  return `For each byte that the host wrote, the chip programmed ${result.writeAmplification.toFixed(2)}${parts && `: ${parts}`}.${partial}`;
}

function latencySentence({ latencyUs, queueingShare }: RunResult): string | undefined {
  const kind = latencyUs.write.count > 0 ? "write" : "read";
  const { count, p50, p99, p999, max } = latencyUs[kind];
  if (count === 0) return undefined;
  const [odds, tail] = count >= 1000 ? ["1,000", p999] : ["100", p99];
  const middle = count >= 100 ? ` one in ${odds} took ${formatMicroseconds(tail)} or more,` : "";
  const queue =
    queueingShare >= 0.005 ? ` Waiting in the queue made ${formatPercent(queueingShare)} of all latency.` : "";
  return `The median ${kind} took ${formatMicroseconds(p50)},${middle} and the slowest took ${formatMicroseconds(max)}.${queue}`;
}

function lifeSentence({ projectedLife, chip, steadyState }: RunResult): string | undefined {
  if (projectedLife === null) return undefined;
  const { hostBytes, seconds } = projectedLife;
  const pace = seconds === null ? "" : `, which is ${formatSeconds(seconds)} at this run's pace`;
  const doubt = steadyState.reached ? "" : " Without steady state, that is only a rough guide.";
  return `With even wear, the chip reaches its rated ${formatCount(chip.endurance)} cycles after ${formatBytes(hostBytes)} of host writes${pace}.${doubt}`;
}

/** What the final check reads. An image's earlier data is not known, and is left out. */
export function remountScope({ resumed }: RunResult["chip"]): string {
  return resumed ? "all that this run wrote" : "all live data";
}

function verifySentence({ verify, chip }: RunResult): string {
  if (!verify.enabled) return "No data was stored or checked, as the fidelity is timing.";
  const scope = verify.remounted
    ? `every read, and ${remountScope(chip)} after a remount`
    : "every read; there was no final remount";
  const wrong = verify.mismatches === 0 ? "none" : formatCount(verify.mismatches);
  const unknown = verify.unknown > 0 ? ` The contents of ${formatCount(verify.unknown)} more were not known.` : "";
  return `Of ${plural(verify.checked, "sector")} checked (${scope}), ${wrong} held wrong data.${unknown}`;
}

/** Write amplification and its causes, tail latency, projected life, and what was checked. */
export function leadSentences(result: RunResult): string[] {
  const sentences = [
    amplificationSentence(result),
    latencySentence(result),
    lifeSentence(result),
    verifySentence(result),
  ];
  return sentences.filter((sentence) => sentence !== undefined);
}

export function steadyStateWarning({ verdict, turnovers, drift }: RunResult["steadyState"]): string | undefined {
  const start = "The run never reached steady state:";
  const cure = "Write more (--warmup; for a trace, --fill on and --loops), or use fewer --blocks.";
  switch (verdict) {
    case "no-collection":
      return `${start} garbage collection never ran, so its figures are those of a fresh chip. ${cure}`;
    case "too-short":
      return turnovers < 1
        ? `${start} it wrote the chip over only ${formatNumber(turnovers)} times. ${cure}`
        : `${start} it measured too few writes to tell. Measure more, with --ops.`;
    case "drifting":
      return `${start} write amplification moved by ${formatPercent(Math.abs(drift ?? 0))} from its first half to its second. Use a longer --warmup, or more --ops.`;
    default:
      return undefined;
  }
}
