// nandlab against MQSim on the same work, by whole-process CPU time. MQSIM_DIR names a folder with a built MQSim, its
// ssdconfig.xml and its traces. Without it, only nandlab's side is run. Build nandlab first.
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { type Cost, costOf, fail, medianCosts, nandlabCost } from "./process-cost.js";

const BLOCKS = 2048;
const LOGICAL_PAGES = BLOCKS * 64 * 0.75;
const WARMUP = 300_000;
const OPS = 1_000_000;
const SECTORS_PER_PAGE = 4;
/** Far enough apart that MQSim never queues, as nandlab at a queue depth of 1 does not. */
const REQUEST_GAP_NS = 20e6;

const UNIFORM = `run --blocks ${BLOCKS} --spare 0.25 --workload uniform --warmup ${WARMUP} --ops ${OPS} --gc greedy --separation off`;

/** One die of nandlab's default geometry, greedy collection and an ideal map. */
const ONE_DIE = {
  Ideal_Mapping_Table: "true",
  GC_Exec_Threshold: "0.005",
  GC_Hard_Threshold: "0.001",
  GC_Block_Selection_Policy: "GREEDY",
  Flash_Channel_Count: "1",
  Chip_No_Per_Channel: "1",
  Die_No_Per_Chip: "1",
  Plane_No_Per_Die: "1",
  Block_No_Per_Plane: String(BLOCKS),
  Page_No_Per_Block: "64",
  Page_Capacity: "2048",
  Page_Metadat_Capacity: "64",
  Page_Read_Latency_LSB: "25000",
  Page_Program_Latency_LSB: "300000",
  Block_Erase_Latency: "2000000",
  Flash_Technology: "SLC",
};

function uniformTrace(): string {
  let state = 1;
  const randomPage = (): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * LOGICAL_PAGES);
  };
  const row = (_: unknown, index: number): string => {
    const page = index < LOGICAL_PAGES ? index : randomPage();
    return `${(index + 1) * REQUEST_GAP_NS} 0 ${page * SECTORS_PER_PAGE} ${SECTORS_PER_PAGE} 0\n`;
  };
  return Array.from({ length: LOGICAL_PAGES + WARMUP + OPS }, row).join("");
}

/** Writes MQSim's two input files into `folder`. The device is its stock one, with `changes`. */
function mqsimCase(
  home: string,
  folder: string,
  changes: Record<string, string>,
  trace: string,
  cache: string,
): () => Cost {
  let config = readFileSync(join(home, "ssdconfig.xml"), "utf8");
  for (const [name, value] of Object.entries(changes)) {
    if (!config.includes(`<${name}>`)) fail(`MQSim's ssdconfig.xml has no ${name}`);
    config = config.replace(new RegExp(`<${name}>[^<]*`), `<${name}>${value}`);
  }
  const all = (name: string): string =>
    [...Array(Number(new RegExp(`<${name}>(\\d+)`).exec(config)?.[1])).keys()].join();
  const flow = {
    Priority_Class: "HIGH",
    Device_Level_Data_Caching_Mode: cache,
    Channel_IDs: all("Flash_Channel_Count"),
    Chip_IDs: all("Chip_No_Per_Channel"),
    Die_IDs: all("Die_No_Per_Chip"),
    Plane_IDs: all("Plane_No_Per_Die"),
    Initial_Occupancy_Percentage: "0",
    File_Path: trace,
    Percentage_To_Be_Executed: "100",
    Relay_Count: "1",
    Time_Unit: "NANOSECOND",
  };
  const element = (name: string, body: string): string => `<${name}>${body}</${name}>\n`;
  const fields = Object.entries(flow).map(([name, value]) => element(name, value));
  const scenario = element("IO_Scenario", element("IO_Flow_Parameter_Set_Trace_Based", fields.join("")));
  const inputs = mkdtempSync(join(folder, "case-"));
  writeFileSync(join(inputs, "device.xml"), config);
  writeFileSync(join(inputs, "work.xml"), element("MQSim_IO_Scenarios", scenario));

  return () => {
    const cost = costOf(join(home, "MQSim"), ["-i", join(inputs, "device.xml"), "-w", join(inputs, "work.xml")]);
    const [, generated, served] = /generated: (\d+) total requests serviced:(\d+)/.exec(cost.output) ?? [];
    // MQSim can end with its last few requests unserved.
    if (!(Number(served) >= 0.999 * Number(generated))) fail(`MQSim served ${served} of ${generated} requests`);
    const programs = /Issued_Flash_Program_CMD="(\d+)/.exec(readFileSync(join(inputs, "work_scenario_1.xml"), "utf8"));
    return { ...cost, output: `${served} of ${generated} requests served, ${programs?.[1]} programs in all` };
  };
}

function ours(args: readonly string[]): () => Cost {
  return () => {
    const cost = nandlabCost(args);
    const { requests, writeAmplification, verify } = JSON.parse(cost.output);
    const figures = `write amplification ${writeAmplification.toFixed(2)}, ${verify.checked} checked`;
    return { ...cost, output: `${requests.served} requests measured, ${figures}` };
  };
}

function compare(title: string, cases: Record<string, () => Cost>, mqsim: (() => Cost) | undefined): void {
  const all = mqsim ? { MQSim: mqsim, ...cases } : cases;
  const costs = medianCosts(Object.values(all));
  console.log(title);
  for (const [index, name] of Object.keys(all).entries()) {
    const { cpuSeconds, rangeSeconds, peakMiB, output } = costs[index];
    const speed = `${(costs[0].cpuSeconds / cpuSeconds).toFixed(2)} times MQSim's speed`;
    const ratios = mqsim && index > 0 ? `${speed}, ${(peakMiB / costs[0].peakMiB).toFixed(2)} of its memory; ` : "";
    const time = `${cpuSeconds.toFixed(2).padStart(6)} s (${rangeSeconds.map((end) => end.toFixed(2)).join(" to ")})`;
    console.log(`  ${name.padEnd(15)} ${time.padEnd(25)} ${peakMiB.toFixed(0).padStart(5)} MiB  ${ratios}${output}`);
  }
}

const home = process.env.MQSIM_DIR === undefined ? undefined : resolve(process.env.MQSIM_DIR);
if (home !== undefined && !existsSync(join(home, "MQSim"))) fail(`MQSIM_DIR: there is no built MQSim in ${home}`);
const folder = mkdtempSync(join(tmpdir(), "nandlab-mqsim-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

const trace = join(folder, "uniform.trace");
if (home !== undefined) writeFileSync(trace, uniformTrace());
compare(
  `A fill and ${WARMUP + OPS} uniform one-page writes on ${BLOCKS} blocks`,
  {
    "nandlab timing": ours([...UNIFORM.split(" "), "--fidelity", "timing"]),
    "nandlab bytes": ours(UNIFORM.split(" ")),
  },
  home === undefined ? undefined : mqsimCase(home, folder, ONE_DIE, trace, "TURNED_OFF"),
);

if (home === undefined) {
  console.log("Set MQSIM_DIR to a built MQSim for the ratios, and for the 512 GiB case.");
} else {
  const tpcc = join(home, "traces", "tpcc-small.trace");
  const large = ["run", "--chip", "large-512g", "--fidelity", "timing", "--trace", tpcc, "--mapping", "real"];
  compare(
    "tpcc-small.trace on 512 GiB",
    { "nandlab timing": ours(large) },
    mqsimCase(home, folder, {}, tpcc, "WRITE_CACHE"),
  );
}
