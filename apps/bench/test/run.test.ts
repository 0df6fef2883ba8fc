import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Opcode } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";
import { Ftl } from "@nandlab/ftl";
import { nodeFiles } from "@nandlab/lab/node";
import { afterEach, expect, test, vi } from "vitest";
import { resultSchema } from "../../../packages/lab/src/run/result-schema.js";
import { runWorkload } from "../../../packages/lab/src/run/run.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";
import { afterTheFill } from "./support/run-hooks.js";

const SMALL = "run --blocks 64";
const sum = (values) => Object.values(values).reduce((total, value) => total + value, 0);
const failing = async (line, ...rest) => {
  const { code, stdout, stderr } = await nandlab(line, ...rest, "--json");
  expect(code, stderr).toBe(1);
  return { ...JSON.parse(stdout), stderr };
};

afterEach(() => vi.restoreAllMocks());

test("the chip's own program count is the sum of the causes, collection's copies among them", async () => {
  const { flash, programsByCause, host, writeAmplification } = await nandlabJson(`${SMALL} --warmup 1001 --ops 3003`);
  expect(sum(programsByCause)).toBe(flash.programs);
  expect(programsByCause).toMatchObject({ host: 3003, retry: 0 });
  expect(programsByCause.gc).toBeGreaterThan(1000);
  expect(host).toMatchObject({ writes: 3003, reads: 0, syncs: 0, bytesWritten: 3003 * 2048 });
  expect(writeAmplification).toBe(flash.programs / 3003);
});

test("every read is checked, and then all live data after a remount", async () => {
  const { verify, host, chip, flash } = await nandlabJson(
    `${SMALL} --ops 2000 --read-percent 40 --trim-percent 10 --size 1536`,
  );
  expect(verify).toMatchObject({ checked: (host.bytesRead + chip.logicalBytes) / 512, mismatches: 0, remounted: true });
  expect(flash.violations).toBe(0);
});

test.each([
  "--ops 0",
  "--ops 1",
  "--ops 50 --read-percent 100",
  "--ops 50 --read-percent 100 --fill off",
  "--ops 50 --trim-percent 100 --fill off",
  "--ops 500 --read-percent 30 --trim-percent 30 --sync-every 3 --queue-depth 8",
])("no figure is NaN or Infinity, and served equals submitted: %s", async (flags) => {
  const { config } = await nandlabJson(`${SMALL} --fidelity timing ${flags}`);
  // JSON would turn either into null, so look at the result itself. The schema admits only finite numbers.
  const result = await runWorkload(config);
  expect(resultSchema.safeParse(result).error).toBeUndefined();
  const { reads, writes, trims, syncs } = result.host;
  expect(reads + writes + trims).toBe(config.ops);
  expect(result.requests).toMatchObject({ submitted: config.ops + syncs, served: config.ops + syncs });
  expect(result.writeAmplification === null).toBe(writes === 0);
});

test("a run that never reached collection says so, and a long one is in steady state", async () => {
  const short = await nandlab(`${SMALL} --fidelity timing --ops 20 --json`);
  expect(JSON.parse(short.stdout).steadyState).toMatchObject({ reached: false, verdict: "no-collection" });
  expect(short.stderr).toContain("garbage collection never ran");

  const verdict = async (flags) => (await nandlabJson(`${SMALL} --fidelity timing ${flags}`)).steadyState.verdict;
  expect(await verdict("--ops 900")).toBe("too-short");
  expect(await verdict("--ops 6000 --fill off")).toBe("drifting");
  expect(await verdict("--warmup 10000 --ops 10000")).toBe("steady");
  expect(await verdict("--warmup 10000 --ops 10000 --workload sequential")).toBe("steady");
  expect(await verdict("--ops 10 --read-percent 100")).toBe("no-writes");
});

test("a result's config, and its command, each repeat it byte for byte", async () => {
  const faults = scratchFile("faults.json", { faults: [{ kind: "program-fail", block: 9, page: 3 }] });
  const first = await nandlab(
    `${SMALL} --json --hot 90/10 --size 4k --ops 900 --read-percent 20 --seed 5 --faults`,
    faults,
  );
  const { command, blocksRetired } = JSON.parse(first.stdout);
  expect(blocksRetired).toBe(1);
  expect((await nandlab(command.replace("nandlab ", ""), "--json")).stdout).toBe(first.stdout);
  writeFileSync(faults, "gone");
  expect((await nandlab("run --json --config", scratchFile("result.json", first.stdout))).stdout).toBe(first.stdout);
});

test("timing fidelity gives the figures of bytes, and says that it checked nothing", async () => {
  const line = `${SMALL} --ops 3000 --read-percent 30 --size 3k --fidelity`;
  const [bytes, timing] = [await nandlabJson(line, "bytes"), await nandlabJson(line, "timing")];
  for (const key of ["flash", "programsByCause", "simulatedSeconds", "latencyUs", "pipeline"]) {
    expect(timing[key], key).toEqual(bytes[key]);
  }
  expect(timing.verify).toMatchObject({ enabled: false, checked: 0 });
  expect((await nandlab(line, "timing")).stdout).toContain("timing fidelity stores no data");
});

test("an FTL that drops one write is caught by the final check, and the run exits 1", async () => {
  const { write } = Ftl.prototype;
  let writes = 0;
  vi.spyOn(Ftl.prototype, "write").mockImplementation(function (offset, source, length) {
    if (length > 2048 || ++writes !== 7) write.call(this, offset, source, length);
  });
  const { verify, ok, stderr } = await failing(`${SMALL} --workload sequential --ops 10`);
  expect({ ok, mismatches: verify.mismatches }).toEqual({ ok: false, mismatches: 4 });
  expect(stderr).toContain(`offset ${6 * 2048}, which held older data`);
});

test("a write that a resumed run loses is not hidden by the same run's data from last time", async () => {
  const line = [`${SMALL} --fill off --workload sequential --ops 4 --image`, scratchFile("chip.img")] as const;
  await nandlabJson(...line);
  vi.spyOn(Ftl.prototype, "write").mockImplementation(() => {});
  expect((await failing(...line)).verify.mismatches).toBe(16);
});

test("unreadable sectors are counted, the run goes on, and it is not ok", async () => {
  const bits = Array.from({ length: 40 }, (_, index) => 7 * index);
  const config = { blocks: 64, workload: "sequential", readPercent: 100, ops: 3071 } as const;
  const result = await runWorkload(
    config,
    afterTheFill((chip) => chip.flipBits(0, 20, 5, bits)),
  );
  expect(result).toMatchObject({ ok: false, status: "complete", host: { reads: 3071 }, verify: { mismatches: 0 } });
  expect(result.verify.unreadable).toBeGreaterThan(0);
  expect(result.failures[0]).toContain("unreadable");
});

test("a violation anywhere in the run fails it", async () => {
  const result = await runWorkload(
    { blocks: 64, fill: false, ops: 1 },
    {
      wrapBus: (bus) => {
        bus.command(Opcode.PROGRAM_CONFIRM);
        return bus;
      },
    },
  );
  expect(result).toMatchObject({
    ok: false,
    flash: { violations: 0 },
    failures: [expect.stringContaining("1 violation")],
  });
});

test("a chip that wears out ends the run with what was measured, all data readable, and exit 1", async () => {
  const faults = scratchFile("faults.json", { faults: [{ kind: "erase-fail", rate: 0.05 }] });
  const result = await failing(`${SMALL} --ops 1000000 --faults`, faults);
  expect(result).toMatchObject({ status: "read-only", verify: { mismatches: 0, unreadable: 0, remounted: true } });
  expect(result.host.writes).toBeGreaterThan(0);
  expect(result.requests.submitted).toBe(result.requests.served + 1);
  expect(result.failures).toHaveLength(1);
});

test("an image carries wear and data from run to run", async () => {
  const image = scratchFile("chip.img");
  const first = await nandlabJson(`${SMALL} --ops 3000 --image`, image);
  const second = await nandlabJson("run --ops 3000 --fill off --read-percent 50 --seed 2 --image", image);
  expect([first.chip.resumed, second.chip.resumed]).toEqual([false, true]);
  expect(second.wear.mean).toBeGreaterThan(first.wear.mean + 0.5);
  expect(second.requests.readsWithoutFlash).toBeLessThan(20);
  expect(second.verify.unknown).toBeGreaterThan(0);
  expect(second.verify.mismatches).toBe(0);
  expect(readdirSync(dirname(image))).toEqual(["chip.img"]);
});

test("a run that is refused leaves its image as it was", async () => {
  const image = scratchFile("chip.img");
  await nandlabJson(`${SMALL} --fill off --ops 10 --image`, image);
  const saved = readFileSync(image);
  const broken = scratchFile("t.trace", `${"1 0 0 4 0\n".repeat(500)}2 0 eight 4 0\n`);
  for (const [flags, message] of [
    [["--spare", "0.4"], "formatted with --spare 0.25"],
    [["--report", image], "also an input"],
    [["--trace", broken, "--mapping", "compact"], "line 501"],
  ]) {
    expect(await nandlab("run --image", image, flags)).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining(message),
    });
    expect(readFileSync(image).equals(saved)).toBe(true);
  }
});

test("a saved chip is formatted if it is blank, but not if it holds other data", async () => {
  const chip = new NandChip({ blocks: 64, faults: [{ kind: "bad-block", block: 3 }] });
  expect(await nandlabJson("run --ops 10 --image", scratchFile("blank.img", chip.save()))).toMatchObject({
    factoryBadBlocks: 1,
  });
  new NandDriver(chip.bus).program(0, 9, 0, new Uint8Array(2112).fill(0xff).fill(0x42, 0, 2048));
  const { code, stderr } = await nandlab("run --ops 10 --image", scratchFile("firmware.img", chip.save()));
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining("holds data, but not this FTL's") });
});

test("an interrupted run gives a partial result, and an image that mounts clean", async () => {
  const image = scratchFile("chip.img");
  const controller = new AbortController();
  const onProgress = (phase, done) => phase === "measuring" && done > 500 && controller.abort();
  const result = await runWorkload(
    { blocks: 64, ops: 1e9, image },
    { files: nodeFiles, signal: controller.signal, onProgress },
  );
  expect(result).toMatchObject({ ok: false, status: "interrupted", verify: { remounted: false } });
  expect(result.host.writes).toBeGreaterThan(500);
  expect(sum(result.programsByCause)).toBe(result.flash.programs);
  expect(Ftl.mount(new NandDriver(NandChip.load(readFileSync(image)).bus)).check()).toEqual([]);
});

test("progress shows on a terminal, and nowhere else", async () => {
  const line = `${SMALL} --fidelity timing --warmup 9000 --ops 9000`;
  expect((await nandlab(line)).stderr).toBe("");
  const { isTTY } = process.stderr;
  process.stderr.isTTY = true;
  const { stdout, stderr } = await nandlab(line).finally(() => Object.assign(process.stderr, { isTTY }));
  expect(stderr).toMatch(/\d+% {2}filling/);
  expect(stdout).toMatch(/^Chip .*\n[^%]*$/);
});

test.each([
  ["--blocks 0", "--blocks"],
  ["--blocks 3", "block"],
  ["--blocks 64 --spare 0", "spare"],
  ["--blocks 64 --size 1000", "multiple of 512"],
  ["--blocks 64 --size 1g", "request size"],
  ["--blocks 64 --read-percent 70 --trim-percent 70", "100%"],
  ["--blocks 1e12", "blocks"],
  ["--chip mt29f2g09", "mt29f2g08"],
  ["--gc lifo", "greedy, fifo, cost-benefit"],
  ["--hot 80", "80/20"],
  ["--wrkload zipf", "--workload"],
  ["--workload zipf --trace x.csv", "choose one"],
  ["--blocks 64 --trace missing.csv", "missing.csv"],
  ["--faults missing.yaml", "missing.yaml"],
  ["--replay recorded", "--trace"],
  ["--report no/such/folder/r.html", "no such file or folder"],
  ["--image .", "it is a folder"],
])("run %s is bad input, and the message names the cause", async (flags, cause) => {
  const { code, stdout, stderr } = await nandlab(`run ${flags}`);
  expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
  expect(stderr).toContain(cause);
  expect(stderr).not.toMatch(/\n\s+at |internal error/);
});

test("an unknown key in a config is an error that suggests the right one", async () => {
  const refusal = async (text) => (await nandlab("run --config", scratchFile("c.yaml", text))).stderr;
  expect(await refusal("blocks: 64\nseperation: off\n")).toMatch(/c\.yaml, line 2: .*did you mean "separation"/);
  expect(await refusal("blocks: 64\n\nspare: 25\n")).toMatch(/line 3: spare: Expected a number from 0 to 1/);
  expect(await refusal("faults:\n- kind: bad-block\n  blok: 1\n")).toMatch(/line 3: .*did you mean "block"/);
  const { config } = await nandlabJson(
    "run --ops 5 --config",
    scratchFile("c.yaml", "Blocks: 64\nread-percent: '10'\nsize: 4k\ncache: off\nops: 9"),
  );
  expect(config).toMatchObject({ blocks: 64, readPercent: 10, size: 4096, cache: false, ops: 5 });
});

test("a setting that can have no effect is reported, not swallowed", async () => {
  const { warnings, config } = await nandlabJson(
    `${SMALL} --fidelity timing --ops 1 --workload uniform --hot 90/10 --loops 2`,
  );
  expect(warnings).toEqual(
    expect.arrayContaining(["--hot has no effect on this run.", "--loops has no effect on this run."]),
  );
  expect(config).not.toHaveProperty("hot");
});
