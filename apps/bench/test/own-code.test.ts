import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { run } from "@nandlab/lab/node";
import { expect, test, vi } from "vitest";
import { readPlan } from "../src/sweep/plan.js";
import { vetJob } from "../src/sweep/redis/worker.js";
import runTask from "../src/sweep/thread.js";
import { nandlab, nandlabJson, scratchFile } from "./support/nandlab.js";
import { attach, READ, startServe, TRIM, WRITE, WRITE_ZEROES } from "./support/nbd-client.js";
import { sweepFolder } from "./support/sweep.js";

const FIRMWARE_URL = new URL("../../../packages/lab/test/support/in-place.mjs", import.meta.url);
const FIRMWARE = fileURLToPath(FIRMWARE_URL);
const ONE_STREAM = "export default { streams: 1, forWrite: () => 0, forMove: () => 0 };";

test("firmware plays a trace, prints plain text, keeps its image, and gets a report", async () => {
  const [image, report] = [scratchFile("chip.img"), scratchFile("report.html")];
  const trace = scratchFile("t.csv", "write,0,4096\nread,2048,2048\n");
  const columns = ["--columns", "op,offset:bytes,size:bytes"];
  const args = ["run --blocks 16 --json --firmware", FIRMWARE, "--trace", trace, columns, "--image", image] as const;
  const first = await nandlab(...args, "--report", report);
  expect([first.code, first.stderr]).toEqual([0, expect.stringMatching(/^firmware: formatting .\[2J\n/)]);
  expect(first.stderr).not.toContain("\u001b");
  expect(readFileSync(report, "utf8")).toContain("in-place.mjs");

  const second = await nandlab(...args);
  expect(second.stderr).not.toContain("formatting");
  expect(JSON.parse(second.stdout)).toMatchObject({ ok: true, chip: { resumed: true }, wear: { max: 3 } });
  const result = JSON.parse(first.stdout);
  expect((await run({ ...result.config, image: undefined })).flash).toEqual(result.flash);
  expect((await nandlab("report", scratchFile("r.json", result), "--report", report)).code).toBe(0);
});

test("firmware that is none, or that never returns, gets one message", async () => {
  expect(await nandlab("run --firmware", scratchFile("a.wasm", "hello"))).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^nandlab: .*a\.wasm.*\n$/),
  });
  const text = `import boot from "${FIRMWARE_URL}"; export default (board) => ({ ...boot(board), write() { for (;;); } });`;
  const looping = scratchFile("loop.mjs", text);
  vi.stubEnv("NANDLAB_HANG_SECONDS", "1");
  const { code, stdout } = await nandlab("run --blocks 16 --json --firmware", looping);
  expect([code, JSON.parse(stdout).failures]).toEqual([1, [expect.stringMatching(/the fill: .* had not returned/)]]);
});

test("served firmware writes zeros when told to, though what it trims reads as erased", async () => {
  const { uri, stop } = await startServe("--blocks", "16", "--firmware", FIRMWARE, "--socket", scratchFile("nbd"));
  const client = await attach(uri);
  await client.request(WRITE, 0, Buffer.alloc(6144, 7));
  await client.request(WRITE_ZEROES, 0, 2048);
  await client.request(TRIM, 2048, 3000);
  const expected = Buffer.concat([0, 0xff, 7].map((byte) => Buffer.alloc(2048, byte)));
  expect((await client.request(READ, 0, 6144)).data).toEqual(expected);
  expect((await stop()).result).toMatchObject({ ok: true, verify: { remounted: true, checked: 24 } });
});

test("--separation and --gc take a module, and name it when it is wrong", async () => {
  const line = "run --blocks 128 --fidelity timing --hot 90/10 --ops 6000 --separation";
  const own = await nandlabJson(line, scratchFile("one.mjs", ONE_STREAM));
  expect(own.flash).toEqual((await nandlabJson(line, "off")).flash);
  expect(own.flash).not.toEqual((await nandlabJson(line, "on")).flash);
  for (const [text, message] of [
    ["export const gc = 1;", /gc\.mjs has no default export/],
    ["export default {", /cannot load ".*gc\.mjs"/],
    ["export default class {}", /gc\.mjs: the policy lacks add/],
  ] as const) {
    const { code, stderr } = await nandlab("crash --gc", scratchFile("gc.mjs", text));
    expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  }
});

test("a sweep runs code from its own folder, sees it change, and never hands it to a worker", async () => {
  const cases = [{ firmware: FIRMWARE }, { separation: "one.mjs" }, { firmware: "none" }];
  const { folder, write } = sweepFolder({
    "sweep.json": { settings: { blocks: 48, ops: 9 }, cases },
    "one.mjs": ONE_STREAM,
  });
  const file = `${folder}/sweep.json`;
  const jobs = async () => (await readPlan(file)).points.map(({ jobs }) => jobs[0]);
  const [theirs, policy, ours] = await jobs();
  expect((await runTask({ job: theirs })).result).toMatchObject({ ok: true, programsByCause: null });
  expect((await runTask({ job: policy })).result).toMatchObject({ config: { separation: `${folder}/one.mjs` } });

  for (const job of [theirs, policy]) expect(() => vetJob({ ...job, code: undefined })).toThrow("runs no code");
  expect(vetJob(ours).config).toEqual({ blocks: 48, ops: 9, seed: 1 });
  expect(await nandlab("sweep", file, "--list", "--redis", "redis://127.0.0.1:1")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("runs no code"),
  });

  write("one.mjs", `${ONE_STREAM}\n`);
  expect((await jobs()).map(({ id }, index) => id === [theirs, policy, ours][index].id)).toEqual([true, false, true]);
});

test("endure's report tells the life, and keeps a file's name as text", async () => {
  const report = scratchFile("life.html");
  const job = scratchFile("<i>.fio", "[a]\nrw=randwrite\nbs=4k\n");
  await nandlabJson("endure --chip toshiba-32mb --blocks 48 --endurance 5 --job", job, "--report", report);
  const page = readFileSync(report, "utf8");
  expect(page).toMatch(/A block reaches its rated erases.*The end: .*Wear map/s);
  expect(page).toMatch(/&(lt|#60);i&(gt|#62);\.fio/);
  expect(page).not.toMatch(/<i>\.fio|NaN/);
});
