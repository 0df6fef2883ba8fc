// Peak memory and CPU time of the built command, on a trace and on one ten times as long: plain, gzip and piped.
// Usage, after a build: npx tsx tools/bench/trace-memory.ts [rows of the shorter trace]
import { spawnSync } from "node:child_process";
import { appendFileSync, closeSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

const MAIN = fileURLToPath(new URL("../../apps/bench/dist/main.js", import.meta.url));
const ROWS = Number(process.argv[2] ?? 200_000);
const ROWS_AT_ONCE = 50_000;
const MOST_RATIO = 1.1;
const REPORT_USAGE =
  "data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))";

/** Writes `path` and `path.gz`: MSR rows over four disks of 256 GiB, so the footprint grows with the length. */
function writeTrace(path: string, rows: number): void {
  let state = 1;
  for (let first = 0; first < rows; first += ROWS_AT_ONCE) {
    let text = "";
    for (let row = first; row < Math.min(rows, first + ROWS_AT_ONCE); row++) {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      const operation = row % 3 === 0 ? "Write" : "Read";
      text += `1300${String(row * 50_000).padStart(14, "0")},host,${row % 4},${operation},${(state >>> 6) * 4096},2048,100\n`;
    }
    appendFileSync(path, text);
    appendFileSync(`${path}.gz`, gzipSync(text, { level: 1 }));
  }
}

function measure(
  nodeFlags: string[],
  rows: number,
  args: string[],
  inputPath?: string,
): { peakMiB: number; cpuSeconds: number } {
  const input = inputPath === undefined ? "ignore" : openSync(inputPath, "r");
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...nodeFlags, "--import", REPORT_USAGE, MAIN, ...args, "--json"],
    {
      stdio: [input, "pipe", "pipe"],
      encoding: "utf8",
    },
  );
  if (input !== "ignore") closeSync(input);
  if (status !== 0) throw new Error(stderr);
  const result = JSON.parse(stdout);
  const { reads, writes } = result.host ?? result;
  if (reads + writes !== rows) throw new Error(`${reads + writes} of ${rows} requests were seen`);
  const usage: NodeJS.ResourceUsage = JSON.parse(stderr.trimEnd().split("\n").at(-1) ?? "");
  return { peakMiB: usage.maxRSS / 1024, cpuSeconds: (usage.userCPUTime + usage.systemCPUTime) / 1e6 };
}

const RUN = ["run", "--trace", "-", "--blocks", "256", "--fidelity", "timing", "--replay", "fast"];
/** The command's arguments for a trace, and the file on its standard input. */
const CASES: Record<string, (path: string) => [args: string[], inputPath?: string]> = {
  "trace, file": (path) => [["trace", path]],
  "trace, gzip": (path) => [["trace", `${path}.gz`]],
  "trace, standard input": (path) => [["trace", "-"], path],
  "run, gzip on standard input": (path) => [RUN, `${path}.gz`],
};
/** V8 enlarges its young generation in steps as any process goes on, up to a cap. Holding it still shows our share. */
const HEAPS = {
  "Node's default heap": [],
  "a fixed young generation": ["--min-semi-space-size=8", "--max-semi-space-size=8"],
};

const folder = mkdtempSync(join(tmpdir(), "nandlab-bench-"));
try {
  const [shortPath, longPath] = [join(folder, "short.csv"), join(folder, "long.csv")];
  writeTrace(shortPath, ROWS);
  writeTrace(longPath, 10 * ROWS);
  for (const [heap, flags] of Object.entries(HEAPS)) {
    console.log(`Peak memory for ${ROWS} rows and for ${10 * ROWS}, with ${heap}`);
    for (const [name, command] of Object.entries(CASES)) {
      const short = measure(flags, ROWS, ...command(shortPath));
      const long = measure(flags, 10 * ROWS, ...command(longPath));
      const ratio = long.peakMiB / short.peakMiB;
      const rowNs = ((long.cpuSeconds - short.cpuSeconds) * 1e9) / (9 * ROWS);
      const peaks = `${short.peakMiB.toFixed(0)} MiB, ${long.peakMiB.toFixed(0)} MiB`;
      console.log(`  ${name.padEnd(28)} ${peaks}: ${ratio.toFixed(2)} times; ${rowNs.toFixed(0)} ns of CPU a row`);
      if (flags.length > 0 && ratio > MOST_RATIO) process.exitCode = 1;
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
