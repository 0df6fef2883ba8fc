// The CPU time of a page over the wire protocol. BASELINE_DIR names another built checkout, which runs in turns with this one.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { fail } from "./process-cost.js";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const PAGES_PER_BLOCK = 64;
const PAGE = Uint8Array.from({ length: 2112 }, (_, index) => Math.imul(index + 1, 0x9e3779b1) >>> 24);
const PAGE_HEX = Buffer.from(PAGE).toString("hex");
const MAIN = "apps/bench/dist/main.js";

type Operation = "read" | "program";
/** Returns the microseconds that a page takes, by who spends them. */
type Measure = (operation: Operation) => Record<string, number>;

/** Loaded into `nandlab device`, to leave its CPU time in a file. */
const folder = mkdtempSync(join(tmpdir(), "nandlab-wire-"));
const [METER, METERED] = [join(folder, "meter.cjs"), join(folder, "microseconds")];
process.on("exit", () => rmSync(folder, { recursive: true }));
writeFileSync(
  METER,
  `process.on("exit", () => {
    const { user, system } = process.cpuUsage();
    require("node:fs").writeFileSync(${JSON.stringify(METERED)}, String(user + system));
  });`,
);

const addressOf = (row: number): Uint8Array => Uint8Array.of(0, 0, row, row >> 8, row >> 16);

/** Reads go round the first block, and programs go on from its end. */
function rowOf(operation: Operation, index: number): number {
  return operation === "read" ? index % PAGES_PER_BLOCK : PAGES_PER_BLOCK + index;
}

function requestsFor(operation: Operation, row: number): string {
  const address = `addr ${Buffer.from(addressOf(row)).toString("hex")}`;
  if (operation === "read") return `cmd 00\n${address}\ncmd 30\nwait 1000000\nread ${PAGE.length}\n`;
  return `cmd 80\n${address}\nwrite ${PAGE_HEX}\ncmd 10\nwait 1000000\n`;
}

const FILL = Array.from({ length: PAGES_PER_BLOCK }, (_, row) => requestsFor("program", row)).join("");

function script(operation: Operation, pages: number): string[] {
  return Array.from({ length: pages }, (_, index) => requestsFor(operation, rowOf(operation, index)));
}

function check(operation: Operation, replies: string): void {
  if (replies.includes("error") || !replies.endsWith(operation === "read" ? `ok ${PAGE_HEX}\n` : "ok 1\n")) {
    fail(`a page ${operation} went wrong: ${replies.slice(-200)}`);
  }
}

function microseconds(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

async function measuresOf(root: string): Promise<Measure[]> {
  const main = join(root, MAIN);
  if (!existsSync(main)) fail(`${main} is missing: run npm run build in ${root}`);
  const built = (path: string) => import(pathToFileURL(join(root, "packages", path)).href);
  const { WireServer }: typeof import("../../packages/bus/src/index.js") = await built("bus/dist/index.js");
  const { ProcessBus }: typeof import("../../packages/bus/src/node/index.js") = await built("bus/dist/node.js");
  const { NandChip }: typeof import("../../packages/device/src/index.js") = await built("device/dist/index.js");

  const server: Measure = (operation) => {
    const wire = new WireServer(new NandChip().bus);
    wire.receive(FILL);
    // Flat strings, as a pipe would give.
    const pages = script(operation, 2000).map((text) => Buffer.from(text).toString());
    let replies = "";
    const spent = microseconds(() => {
      for (const requests of pages) replies = wire.receive(requests);
    });
    check(operation, replies);
    return { "WireServer and the chip": spent / pages.length };
  };

  const converse = (operation: Operation, pages: number): { client: number; device: number } => {
    const bus = new ProcessBus(`"${process.execPath}" -r "${METER}" "${main}" device`, { timeoutMs: 60_000 });
    const back = new Uint8Array(PAGE.length);
    const perform = (what: Operation, row: number): void => {
      bus.command(what === "read" ? 0x00 : 0x80);
      for (const cycle of addressOf(row)) bus.address(cycle);
      if (what === "program") bus.write(PAGE, 0, PAGE.length);
      bus.command(what === "read" ? 0x30 : 0x10);
      bus.waitReady(1_000_000);
      if (what === "read") bus.read(back, 0, back.length);
    };
    for (let row = 0; row < PAGES_PER_BLOCK; row++) perform("program", row);
    const client = microseconds(() => {
      for (let index = 0; index < pages; index++) perform(operation, rowOf(operation, index));
    });
    perform("read", rowOf(operation, pages - 1));
    bus.close();
    if (Buffer.compare(back, PAGE) !== 0) fail("a page did not read back through ProcessBus");
    const device = Number(readFileSync(METERED, "utf8"));
    rmSync(METERED);
    return { client, device };
  };

  /** A request at a time. The difference of two runs leaves out the start of the process. */
  const piped: Measure = (operation) => {
    const pages = 2000;
    const [few, many] = [converse(operation, 1), converse(operation, 1 + pages)];
    return { "nandlab device": (many.device - few.device) / pages, ProcessBus: (many.client - few.client) / pages };
  };

  return [server, piped];
}

const { BASELINE_DIR } = process.env;
const roots = [fileURLToPath(new URL("../..", import.meta.url)), ...(BASELINE_DIR ? [BASELINE_DIR] : [])];
const builds = await Promise.all(roots.map(measuresOf));

function summary(samples: number[]): { median: number; text: string } {
  const sorted = samples.toSorted((a, b) => a - b);
  const median = sorted[ROUNDS >> 1];
  return { median, text: `${median.toFixed(1)} (${sorted[0].toFixed(1)} to ${sorted[ROUNDS - 1].toFixed(1)})` };
}

console.log(`CPU microseconds for a page of ${PAGE.length} bytes: the median of ${ROUNDS} rounds, and their range`);
for (const measure of builds[0].keys()) {
  for (const operation of ["read", "program"] as const) {
    const rounds = Array.from({ length: ROUNDS }, () => builds.map((build) => build[measure](operation)));
    for (const name of Object.keys(rounds[0][0])) {
      const [own, baseline] = builds.map((_, build) => summary(rounds.map((round) => round[build][name])));
      const against =
        baseline && `baseline ${baseline.text}, ${(baseline.median / own.median).toFixed(1)} times as much`;
      console.log(`${name}, ${operation}`.padEnd(34), own.text.padEnd(26), against ?? "");
    }
  }
}
