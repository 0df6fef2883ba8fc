// The FTL's figures on 1,024 blocks of mt29f2g08. They are counts and simulated times, the same on every machine.
import { type Fault, NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { type FormatOptions, Ftl } from "@nandlab/ftl";
import { Random } from "@nandlab/workload";
import { runWorkload } from "../../packages/lab/src/run/run.js";

const BLOCKS = 1024;
const PAGES_PER_BLOCK = 64;
const RAW_PAGES = BLOCKS * PAGES_PER_BLOCK;
const STEADY = { blocks: BLOCKS, fidelity: "timing", warmup: 400_000, ops: 400_000 } as const;

type Settings = Parameters<typeof runWorkload>[0];

async function amplification(settings: Settings): Promise<number> {
  return (await runWorkload({ ...STEADY, ...settings })).writeAmplification ?? Number.NaN;
}

/** Desnoyers, SYSTOR 2012, for `alpha` usable pages to each logical one. */
function formula(gc: string, alpha: number): number {
  const k = gc === "greedy" ? 1 + 1 / (2 * (PAGES_PER_BLOCK - 1)) : 1;
  let valid = 0.5;
  for (let round = 0; round < 10_000; round++) valid = Math.exp(-k * alpha * (1 - valid));
  return 1 / (1 - valid) / k;
}

/** An FTL in its steady state under uniform writes. */
class Steady {
  readonly chip = new NandChip({ blocks: BLOCKS, fidelity: "timing" });
  ftl: Ftl;
  private readonly random = new Random(1);
  private readonly page = new Uint8Array(2048);

  constructor(options: FormatOptions = {}) {
    this.ftl = Ftl.format(new NandDriver(this.chip.bus), { ...options, payload: false });
    this.ftl.write(0, this.page, this.ftl.sizeBytes);
    this.write(STEADY.warmup);
  }

  write(count: number): void {
    for (let left = count; left > 0; left--)
      this.ftl.write(this.random.below(this.ftl.sizeBytes / 2048) * 2048, this.page);
  }

  readsToMount(): number {
    const before = this.chip.counters.reads;
    this.chip.powerOff();
    this.chip.powerOn();
    this.ftl = Ftl.mount(new NandDriver(this.chip.bus), { payload: false });
    return this.chip.counters.reads - before;
  }
}

const AMPLIFICATION: Record<string, Settings> = {
  uniform: { workload: "uniform" },
  "uniform, a sync after each write": { workload: "uniform", syncEvery: 1 },
  "80/20": { workload: "hotcold", hot: "80/20" },
  sequential: { workload: "sequential" },
  "90/10, spare 0.10": { workload: "hotcold", hot: "90/10", spare: 0.1 },
};
for (const [name, settings] of Object.entries(AMPLIFICATION)) {
  console.log(`write amplification, ${name}: ${(await amplification(settings)).toFixed(3)}`);
}

for (const gc of ["fifo", "greedy"] as const) {
  for (const spare of [0.1, 0.2, 0.3]) {
    const { ftl } = new Steady({ gc, spare, separation: false });
    const usablePages = (BLOCKS - ftl.health().freeBlocks - 1) * (PAGES_PER_BLOCK - 1);
    const expected = formula(gc, usablePages / (ftl.sizeBytes / 2048));
    const measured = await amplification({ gc, spare, separation: false });
    console.log(
      `${gc}, spare ${spare}: ${measured.toFixed(3)}, formula ${expected.toFixed(3)}, ratio ${(measured / expected).toFixed(3)}`,
    );
  }
}

const steady = new Steady();
const worst = { clean: 0, cut: 0 };
for (let round = 0; round < 100; round++) {
  steady.ftl.close();
  worst.clean = Math.max(worst.clean, steady.readsToMount());
  steady.write(1000 + 37 * round);
  worst.cut = Math.max(worst.cut, steady.readsToMount());
}
const share = (reads: number): string => `${reads} (${((100 * reads) / RAW_PAGES).toFixed(2)}%)`;
console.log(`most reads of 100 mounts: ${share(worst.clean)} after a clean stop, ${share(worst.cut)} after a cut`);
console.log(`RAM: ${(steady.ftl.health().ramBytes / RAW_PAGES).toFixed(2)} B for each raw page`);

const { tProgNs, tCbsyNs, tBersNs } = steady.chip.profile.timing;
const limit = (PAGES_PER_BLOCK * 2048e9) / (PAGES_PER_BLOCK * (tProgNs + tCbsyNs) + tBersNs);
for (const dies of [1, 4]) {
  const { throughput } = await runWorkload({ ...STEADY, workload: "sequential", dies });
  const rate = throughput.bytesWrittenPerSecond ?? 0;
  console.log(
    `sequential writes, dies ${dies}: ${(rate / 1e6).toFixed(2)} MB/s, ${(rate / limit).toFixed(3)} of one die's limit`,
  );
}

const stuck = (column: number, value: number, block?: number): Fault => ({ kind: "stuck-byte", column, value, block });
const DEFECTS: Record<string, Fault[]> = {
  "one stuck byte in every block": Array.from({ length: BLOCKS }, (_, block) =>
    stuck(2 * block, (block * 85) % 256, block),
  ),
  "two bad columns": [stuck(700, 0), stuck(701, 0xff)],
};
for (const [name, faults] of Object.entries(DEFECTS)) {
  const { blocksRetired, bytesRepaired, verify } = await runWorkload({ blocks: BLOCKS, faults, ops: 150_000 });
  const lost = verify.mismatches + verify.unreadable;
  console.log(
    `${name}: ${blocksRetired} blocks retired, ${bytesRepaired} bytes repaired, ${lost} of ${verify.checked} sectors lost`,
  );
}
