import { execFile } from "node:child_process";
import { createCipheriv } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { scratchFolder } from "./support/nandlab.js";
import { startServe } from "./support/nbd-client.js";

const SIZE = 96 * 64 * 2048;

const FAULTS = [
  { kind: "bad-block", block: 0 },
  { kind: "bad-block", block: 77 },
  { kind: "program-fail", block: 20, page: 1 },
  { kind: "program-fail", block: 41, page: 63 },
  { kind: "erase-fail", block: 7 },
  { kind: "stuck-byte", block: 30, column: 17, value: 255 },
  { kind: "stuck-byte", block: 50, page: 5, column: 1000, value: 0 },
];

function bench() {
  const folder = scratchFolder();
  const path = (name: string) => join(folder, name);
  writeFileSync(path("faults.json"), JSON.stringify({ faults: FAULTS }));
  const args = ["--image", path("disk.nand")];
  return {
    path,
    tool: (name: string, ...words: string[]) => promisify(execFile)(name, words, { cwd: folder }),
    start: () => startServe(...args, "--socket", path("nbd"), "--blocks", "128", "--faults", path("faults.json")),
    restart: () => startServe(...args, "--port", "0"),
  };
}

function expectFaultsWereMet({ code, result, stderr }) {
  expect(code, stderr).toBe(0);
  expect(result).toMatchObject({ factoryBadBlocks: 2, flash: { violations: 0 }, verify: { mismatches: 0 } });
  for (const figure of ["blocksRetired", "bytesRepaired"]) expect(result[figure], figure).toBeGreaterThan(0);
}

test("fio verifies its random writes on a faulty chip, through collection and after a restart", async () => {
  const { tool, start, restart } = bench();
  const job = ["--name=job", "--ioengine=nbd", `--size=${SIZE}`, "--rw=randwrite", "--iodepth=8"];
  const fio = async (uri: string, ...more: string[]) => {
    const { stdout } = await tool("fio", ...job, `--uri=${uri}`, "--output-format=json", ...more);
    return JSON.parse(stdout.slice(stdout.indexOf("{"))).jobs[0];
  };
  const verified = ["--bs=3k", "--verify=crc32c", "--verify_fatal=1"];

  const first = await start();
  await fio(first.uri, "--bsrange=512-16k", "--fsync=50");
  await fio(first.uri, "--rw=randtrim", "--bs=5k", "--number_ios=200");
  expect((await fio(first.uri, ...verified)).read.io_bytes).toBe(SIZE);
  const stopped = await first.stop();
  expectFaultsWereMet(stopped);
  expect(stopped.result.programsByCause.gc).toBeGreaterThan(1000);
  expect(stopped.result.host.trims).toBe(200);
  expect(stopped.result.host.syncs).toBeGreaterThan(10);

  const second = await restart();
  expect((await fio(second.uri, ...verified, "--verify_only")).read.io_bytes).toBe(SIZE);
  expect((await second.stop()).result.host).toMatchObject({ writes: 0, bytesRead: SIZE });

  // The same check fails once one block of the disk is overwritten.
  const third = await restart();
  await fio(third.uri, "--bs=512", "--number_ios=1");
  await expect(fio(third.uri, ...verified, "--verify_only")).rejects.toThrow(/verify/);
});

test("nbdcopy and qemu-img read back what the other wrote to a faulty chip, also after a restart", async () => {
  const { path, tool, start, restart } = bench();
  const contents = (seed: number) => {
    const bytes = createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(SIZE));
    return bytes.fill(0, seed << 20, (seed << 20) + 700_001).fill(0xff, 9 << 20, 10 << 20);
  };
  writeFileSync(path("one.raw"), contents(1));
  writeFileSync(path("two.raw"), contents(4));
  const copyOut = async (uri: string) => {
    await tool("nbdcopy", uri, "out.raw");
    return readFileSync(path("out.raw"));
  };

  const first = await start();
  await tool("nbdcopy", "--flush", "one.raw", first.uri);
  expect((await tool("qemu-img", "compare", "-f", "raw", "-F", "raw", "one.raw", first.uri)).stdout).toMatch(
    /identical/,
  );
  await tool("qemu-img", "convert", "-n", "-f", "raw", "-O", "raw", "two.raw", first.uri);
  expect((await copyOut(first.uri)).equals(contents(4))).toBe(true);
  expectFaultsWereMet(await first.stop("SIGTERM"));

  const second = await restart();
  expect((await copyOut(second.uri)).equals(contents(4))).toBe(true);
  expect((await second.stop()).code).toBe(0);
});
