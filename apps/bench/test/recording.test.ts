import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";

const RUN = "run --chip toshiba-32mb --blocks 64 --workload uniform --warmup 0 --ops 50";

async function recorded(flag, more = "") {
  const path = scratchFile("record");
  const result = await nandlabJson(`${RUN} ${more} ${flag}`, path);
  return { result, text: readFileSync(path, "utf8") };
}

test("--bus-log writes the whole run, and does not change its result", async () => {
  const faults = scratchFile("faults.json", { faults: [{ kind: "program-fail", block: 20, page: 3 }] });
  const { result, text } = await recorded("--bus-log", `--faults ${faults}`);
  expect(result).toEqual(await nandlabJson(`${RUN} --faults`, faults));
  expect(text.match(/10h PROGRAM CONFIRM/g).length).toBeGreaterThan(result.flash.programs);
  expect(text).toContain("block 20 page 3 FAILED");
});

test("--vcd writes a waveform, of which --vcd-burst draws more and --record-seconds less", async () => {
  const [short, long] = [
    await recorded("--vcd", "--record-seconds 0.2-0.21"),
    await recorded("--vcd", "--record-seconds 0.2-0.21 --vcd-burst 528"),
  ];
  const times = short.text.match(/^#\d+/gm).map((stamp) => Number(stamp.slice(1)));
  expect(short.text).toMatch(/\$var wire 1 \w rb0_n \$end/);
  expect([times[0], times.at(-1)]).toEqual([200_000_000, 210_000_000]);
  expect(long.text.length).toBeGreaterThan(5 * short.text.length);
});

test("a stretch that the run never reaches is pointed out", async () => {
  expect((await nandlab(`${RUN} --record-seconds 9999- --bus-log`, scratchFile("log"))).stderr).toMatch(
    /nothing was recorded/,
  );
});

test("bad input leaves an earlier recording as it was", async () => {
  const path = scratchFile("log", "earlier");
  expect((await nandlab("run --blocks 64 --trace no-such-trace --bus-log", path)).code).toBe(2);
  expect((await nandlab(`${RUN} --bus-log`, path, "--vcd", path)).code).toBe(2);
  expect([readFileSync(path, "utf8"), readdirSync(dirname(path))]).toEqual(["earlier", ["log"]]);
});

test.each(["--vcd-burst 4", "--record-seconds 1-2", "--bus-log x --record-seconds 2-1"])(
  "%s is bad usage",
  async (flags) => {
    expect((await nandlab(`${RUN} ${flags}`)).code).toBe(2);
  },
);
