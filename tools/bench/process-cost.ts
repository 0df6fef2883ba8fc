// What a whole process costs, as GNU time sees it.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export interface Cost {
  /** User and system time of all its threads. */
  readonly cpuSeconds: number;
  readonly peakMiB: number;
  readonly output: string;
}

const NANDLAB = fileURLToPath(new URL("../../apps/bench/dist/main.js", import.meta.url));

export function fail(message: string): never {
  console.error(message);
  process.exit(2);
}

export function costOf(command: string, args: readonly string[]): Cost {
  const run = spawnSync("time", ["-f", "%U %S %M", command, ...args], {
    encoding: "utf8",
    maxBuffer: 2 ** 26,
    input: "",
  });
  if (run.error) fail(`this benchmark needs GNU time (Debian's package "time"): ${run.error.message}`);
  if (run.status !== 0) fail(`${command} ${args.join(" ")} ended with status ${run.status}:\n${run.stderr}`);
  const [user, system, peakKiB] = run.stderr.trim().split(/\s+/).slice(-3).map(Number);
  return { cpuSeconds: user + system, peakMiB: peakKiB / 1024, output: run.stdout };
}

/** Runs the built command with `--json`. */
export function nandlabCost(args: readonly string[]): Cost {
  return costOf(process.execPath, [NANDLAB, ...args, "--json"]);
}

/** A case's median run, and the least and most CPU time of all its runs. */
export interface MedianCost extends Cost {
  readonly rangeSeconds: readonly [number, number];
}

/** Runs the cases in turns, so that a busy spell of the machine hits all alike, and keeps each one's median run. */
export function medianCosts(cases: readonly (() => Cost)[], rounds = Number(process.env.ROUNDS ?? 7)): MedianCost[] {
  const runs = Array.from({ length: rounds }, () => cases.map((run) => run()));
  return cases.map((_, index) => {
    const sorted = runs.map((round) => round[index]).sort((a, b) => a.cpuSeconds - b.cpuSeconds);
    return { ...sorted[rounds >> 1], rangeSeconds: [sorted[0].cpuSeconds, sorted[rounds - 1].cpuSeconds] };
  });
}
