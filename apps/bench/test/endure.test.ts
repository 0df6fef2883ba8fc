import { Ftl, FtlError } from "@nandlab/ftl";
import { afterEach, expect, test, vi } from "vitest";
import { runEndure } from "../../../packages/lab/src/endure/endure.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const TINY = "endure --chip toshiba-32mb --blocks 96";
const SHORT = `${TINY} --endurance 10`;

afterEach(() => void vi.restoreAllMocks());

test("a chip ends its life read-only, with all data readable, also after a remount", async () => {
  const result = await nandlabJson(SHORT);
  expect(result).toMatchObject({ ended: "worn-out", lost: 0, violations: 0, readOnlyAfterRemount: true });
  expect(result.verify).toMatchObject({ compared: true, remounted: true });
  expect(result.verify.checked).toBeGreaterThanOrEqual((2 * result.chip.logicalBytes) / 512 - 2);
  expect(result.blocksRetired).toBeGreaterThan(0);
  expect(result.wear.max).toBeGreaterThan(10);
  expect(result.hostBytesWritten).toBe(result.chip.logicalBytes + 512 * result.requests);
  expect(await nandlabJson(result.command.replace("nandlab ", ""))).toEqual(result);
});

test("life grows with the endurance, and is longer under a sequential workload", async () => {
  const life = async (flags) => (await nandlabJson(`${TINY} --fidelity timing ${flags}`)).hostBytesWritten;
  const base = await life("--endurance 10");
  expect(await life("--endurance 30")).toBeGreaterThan(2 * base);
  expect(await life("--endurance 10 --workload sequential")).toBeGreaterThan(1.5 * base);
});

test("static data is written once, and wear levelling still wears its blocks", async () => {
  const write = vi.spyOn(Ftl.prototype, "write");
  const { chip } = await nandlabJson(`${SHORT} --static-percent 75 --ops 2000`);
  const reach = Math.max(...write.mock.calls.slice(-2000).map(([offset]) => offset));
  expect(reach / chip.logicalBytes).toBeCloseTo(0.25, 2);
  write.mockRestore();

  const result = await nandlabJson(`${TINY} --fidelity timing --endurance 100 --static-percent 90`);
  expect(result.programsByCause.wear).toBeGreaterThan(0);
  expect(result.meanToMaxWear).toBeGreaterThan(0.85);
});

test("under growing defects, redundant bytes lengthen the life", async () => {
  const line = "endure --blocks 48 --endurance 20 --workload sequential --defect-rate 0.05";
  const [repaired, plain] = [await nandlabJson(line), await nandlabJson(`${line} --redundant-bytes 0`)];
  expect(repaired.bytesRepaired).toBeGreaterThan(0);
  expect(plain.bytesRepaired).toBe(0);
  expect(repaired.hostBytesWritten).toBeGreaterThan(2 * plain.hostBytesWritten);
});

test("a trace is played over and over, and one that writes nothing is refused", async () => {
  const trace = (op) => scratchFile("t.csv", `${op},0,65536\nread,0,4096\n${op},131072,32768\n`);
  const result = await nandlabJson(`${SHORT} --columns op,offset:bytes,size:bytes --trace`, trace("write"));
  expect(result).toMatchObject({ ended: "worn-out", lost: 0 });
  expect(result.requests).toBeGreaterThan(30);
  const { code, stderr } = await nandlab(`${SHORT} --columns op,offset:bytes,size:bytes --trace`, trace("read"));
  expect([code, stderr]).toEqual([2, expect.stringContaining("writes nothing")]);
});

test("--ops ends a life early, and --image lets it go on", async () => {
  const image = scratchFile("chip.img");
  const young = await nandlabJson(`${SHORT} --ops 500 --image`, image);
  expect(young).toMatchObject({ ended: "limit", requests: 500, blocksRetired: 0, readOnlyAfterRemount: false });
  expect(await nandlabJson("endure --image", image)).toMatchObject({ ended: "worn-out", lost: 0 });
  expect(await nandlabJson("endure --image", image)).toMatchObject({ ended: "worn-out", hostBytesWritten: 0 });
});

test.each(["bytes", "timing"])("data that the remount loses fails the run, at %s fidelity", async (fidelity) => {
  const mount = Ftl.mount;
  vi.spyOn(Ftl, "mount").mockImplementation((driver, options) => {
    const ftl = mount(driver, options);
    ftl.trim(0, 1024);
    return ftl;
  });
  const { code, stdout, stderr } = await nandlab(`${SHORT} --ops 10 --json --fidelity`, fidelity);
  expect([code, JSON.parse(stdout).lost]).toEqual([1, 2]);
  expect(stderr).toMatch(/after the remount.\nTo repeat it:\n {2}nandlab endure /);
});

test("a last sync that the FTL refuses is a warning, and the checks decide what is lost", async () => {
  vi.spyOn(Ftl.prototype, "sync").mockImplementationOnce(() => {
    throw new FtlError("read-only", "no free block is left");
  });
  const result = await nandlabJson(`${SHORT} --ops 10`);
  expect(result).toMatchObject({ lost: 0, verify: { remounted: true } });
  expect(result.warnings).toEqual([expect.stringContaining("sync was refused")]);
});

test("with no size and no endurance the life is a short one, and the result says so", async () => {
  const { chip, warnings } = await nandlabJson("endure --fidelity timing --ops 1");
  expect(chip).toMatchObject({ blocks: 192, endurance: 50 });
  expect(warnings).toEqual([expect.stringContaining("--blocks"), expect.stringContaining("--endurance")]);
});

test("a long life says at once how to shorten it, and can be interrupted", async () => {
  const controller = new AbortController();
  const onNotice = vi.fn(() => controller.abort());
  const config = { chip: "toshiba-32mb", blocks: 512, endurance: 100_000 };
  const result = await runEndure(config, { signal: controller.signal, onNotice });
  expect(onNotice).toHaveBeenCalledWith(expect.stringContaining("pass a lower --endurance"));
  expect(result).toMatchObject({ ok: false, ended: "interrupted", hostBytesWritten: 0 });
});

test.each([
  ["--read-percent 100", "never wear out"],
  ["--trace -", "must be a file"],
  ["--defect-rate 0.1 --fidelity timing", "use --fidelity bytes"],
  ["--static-percent 100", "from 0 to 99.9"],
])("endure %s is refused", async (flags, message) => {
  expect(await nandlab(`${SHORT} ${flags}`)).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
});
