/** Page operations a second of the example firmware at the pins: as wasm, and built natively over the wire protocol. */
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { NandChip } from "@nandlab/device";
import { type Firmware, wasmFirmware } from "@nandlab/firmware";

const BLOCKS = 24;
/** So many to warm up, and as many again that are timed. */
const REQUESTS = 10_000;
const ROUNDS = Number(process.env.ROUNDS ?? 5);

const inRepository = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

interface Sample {
  readonly operations: number;
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
}

/** The same requests as in wire-board.c. */
function asWasm(firmware: Firmware): Sample {
  const chip = new NandChip({ blocks: BLOCKS, onViolation: "throw" });
  const disk = firmware.boot({ bus: chip.bus, description: chip.description, dies: 1 });
  disk.format();
  const data = new Uint8Array(disk.sectorBytes);
  let state = 0;
  const work = (): void => {
    for (let index = 0; index < REQUESTS; index++) {
      state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
      const sector = (state >>> 8) % disk.sectors;
      if (index % 2) disk.read(sector, data);
      else disk.write(sector, data.fill(index));
    }
  };
  const operations = (): number => chip.counters.reads + chip.counters.programs;
  work();
  const before = { operations: operations(), ms: performance.now(), cpu: process.cpuUsage() };
  work();
  const { user, system } = process.cpuUsage(before.cpu);
  return {
    operations: operations() - before.operations,
    wallSeconds: (performance.now() - before.ms) / 1000,
    cpuSeconds: (user + system) / 1e6,
  };
}

function overTheWire(program: string): Sample {
  const device = [process.execPath, inRepository("apps/bench/dist/main.js"), "device", "--blocks", `${BLOCKS}`];
  const output = execFileSync(program, [`${BLOCKS}`, `${REQUESTS}`, ...device], { encoding: "utf8" });
  const [operations, wallSeconds, cpuSeconds] = output.split(" ").map(Number);
  return { operations, wallSeconds, cpuSeconds };
}

function medianRate(samples: readonly Sample[], time: "wallSeconds" | "cpuSeconds"): number {
  return samples.map((sample) => sample.operations / sample[time]).sort((a, b) => a - b)[samples.length >> 1];
}

const folder = mkdtempSync(join(tmpdir(), "nandlab-bench-"));
try {
  const cwd = inRepository("examples/firmware");
  const [name, sources] = [join(folder, "pins"), ["firmware.c", "pins.c"]];
  execFileSync("make", ["-s", `NAME=${name}`, `SOURCES=${sources.join(" ")}`], { cwd });
  execFileSync("clang", ["-O2", "-I.", "-o", name, ...sources, inRepository("tools/bench/wire-board.c")], { cwd });
  const firmware = await wasmFirmware(readFileSync(`${name}.wasm`));

  const rounds = Array.from({ length: ROUNDS }, () => [asWasm(firmware), overTheWire(name)]);
  const counts = new Set(rounds.flat().map(({ operations }) => operations));
  if (counts.size > 1) throw new Error(`the runs made different numbers of page operations: ${[...counts]}`);
  console.log(`${[...counts]} page operations in each run; the medians of ${ROUNDS} runs`);
  for (const time of ["wallSeconds", "cpuSeconds"] as const) {
    const [wasm, wire] = [0, 1].map((side) =>
      medianRate(
        rounds.map((round) => round[side]),
        time,
      ),
    );
    const clock = time === "wallSeconds" ? "by the wall clock" : "of CPU time";
    console.log(
      `A second ${clock}: wasm ${wasm.toFixed(0)}, wire ${wire.toFixed(0)}, ratio ${(wasm / wire).toFixed(1)}`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
