import { execFile } from "node:child_process";
import { readdirSync, statSync, watch } from "node:fs";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { loadChip } from "@nandlab/device/node";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { scratchFile, spawnNandlab } from "./support/nandlab.js";
import { attach, EIO, FLUSH, FUA, READ, startServe, WRITE } from "./support/nbd-client.js";

const PAGE = 2048;
const tool = (name: string, ...words: string[]) => promisify(execFile)(name, words);
const qemu = (uri: string, ...commands: string[]) =>
  tool("qemu-io", "-f", "raw", ...commands.flatMap((command) => ["-c", command]), uri);

function bench() {
  const image = scratchFile("disk.nand");
  return { image, args: ["--blocks", "64", "--image", image, "--socket", scratchFile("nbd")] };
}

/** Resolves when a new image is begun beside the old one. */
function draftBegun(image: string) {
  return new Promise<void>((resolve) => {
    const watcher = watch(dirname(image), (_event, name) => name?.endsWith(".tmp") && resolve());
    onTestFinished(() => watcher.close());
  });
}

test("what qemu-io has flushed outlasts a kill", async () => {
  const { args } = bench();
  const first = await startServe(...args);
  await qemu(first.uri, "write -P 0x5a 0 3M", "discard 1M 1M", "write -z 2M 4k", "flush");
  await first.stop("SIGKILL");
  const second = await startServe(...args);
  await qemu(second.uri, "read -P 0x5a 0 1M", "read -P 0 1M 1028k", "read -P 0x5a 2052k 1020k");
  await expect(qemu(second.uri, "read -P 0x5a 1M 4k")).rejects.toThrow();
});

test("kills in writes, rewrites, starts and stops lose no flushed page", async () => {
  const { image, args } = bench();
  const rounds = Number(process.env.NANDLAB_RUNS ?? 16);
  const seed = Number(process.env.NANDLAB_SEED ?? 1);
  const draws = fc.sample(fc.noBias(fc.nat(2 ** 30)), { seed, numRuns: 10_007 });
  let drawn = 0;
  const below = (count: number) => draws[drawn++ % draws.length] % count;
  // Each page holds the number of its write, over and over: from the last one flushed up to the last one sent.
  const pages = 48 * 64;
  const [flushed, sent] = [new Uint32Array(pages), new Uint32Array(pages)];
  let writes = 0;

  async function write(uri: string, half: number) {
    const client = await attach(uri);
    for (;;) {
      const count = 1 + below(64);
      const first = (half * pages) / 2 + below(pages / 2 - count);
      const number = ++writes;
      sent.fill(number, first, first + count);
      const isDurable = below(2) === 0;
      const data = new Uint8Array(new Uint32Array((count * PAGE) / 4).fill(number).buffer);
      expect((await client.request(WRITE, first * PAGE, data, isDurable ? FUA : 0)).errno).toBe(0);
      if (isDurable) flushed.fill(number, first, first + count);
    }
  }

  for (let round = 0; round <= rounds; round++) {
    const server = await startServe(...args);
    expect(readdirSync(dirname(image))).toHaveLength(2);
    const { data } = await (await attach(server.uri)).request(READ, 0, pages * PAGE);
    for (let page = 0; page < pages; page++) {
      const bytes = data.subarray(page * PAGE, (page + 1) * PAGE);
      const number = bytes.readUInt32LE(0);
      const isWhole = bytes.subarray(4).equals(bytes.subarray(0, -4));
      if (!isWhole || number < flushed[page] || number > sent[page]) {
        expect.unreachable(`round ${round}: page ${page} holds ${number}, not ${flushed[page]} to ${sent[page]}`);
      }
      flushed[page] = sent[page] = number;
    }
    if (round === rounds) break;

    const moment = ["write", "rewrite", "stop", "start"][round % 4];
    const writers = Promise.allSettled([0, 1].map((half) => write(server.uri, half)));
    await sleep(100 + below(300));
    loadChip(image);
    if (moment === "stop") process.kill(server.pid, "SIGTERM");
    if (moment === "stop" || moment === "rewrite") await Promise.race([draftBegun(image), writers]);
    await server.stop("SIGKILL");
    // Once it is stopping, the server refuses writes.
    const ends = moment === "stop" ? /closed|expected 108/ : /closed/;
    for (const { reason } of await writers) expect(reason.message).toMatch(ends);
    if (moment !== "start") continue;
    const starting = spawnNandlab(["serve", ...args]);
    await draftBegun(image);
    starting.child.kill("SIGKILL");
    await starting.finished;
  }
  expect(flushed.filter((number) => number > 0).length).toBeGreaterThan(pages / 2);
});

test("a flush that finds no room fails, and a later one that does makes up for it", async () => {
  const { image, args } = bench();
  const limit = (pid: number, bytes: number | string) => tool("prlimit", `--pid=${pid}`, `--fsize=${bytes}:`);
  const first = await startServe(...args);
  const client = await attach(first.uri);
  await limit(first.pid, statSync(image).size + 100_000);
  expect((await client.request(WRITE, 0, Buffer.alloc(1 << 20, 1), FUA)).errno).toBe(EIO);
  expect((await client.request(FLUSH)).errno).toBe(EIO);
  await limit(first.pid, "unlimited");
  expect((await client.request(FLUSH)).errno).toBe(0);

  await limit(first.pid, 100_000);
  const { code, stderr } = await first.stop();
  expect([code, stderr]).toEqual([1, expect.stringContaining(`cannot write "${image}": file too large`)]);
  expect(readdirSync(dirname(image))).toEqual(["disk.nand"]);
  await qemu((await startServe(...args)).uri, "read -P 1 0 1M");
});
