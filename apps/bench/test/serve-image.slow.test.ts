import { copyFileSync, cpSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { NandChip } from "@nandlab/device";
import { loadChip, lockImage, saveChip } from "@nandlab/device/node";
import { expect, test, vi } from "vitest";
import { nandlab, nandlabJson, scratchFile, scratchFolder, spawnNandlab } from "./support/nandlab.js";
import { attach, EIO, FLUSH, FUA, NO_HOLE, READ, startServe, TRIM, WRITE, WRITE_ZEROES } from "./support/nbd-client.js";

const DATA = Buffer.alloc(8192, "flushed, then killed");
const ZEROS = Buffer.alloc(DATA.length);

const argsFor = (image: string) => ["--blocks", "64", "--image", image, "--socket", scratchFile("nbd")];
const neighbours = (image: string) => readdirSync(dirname(image));

async function serving(image: string, ...more: string[]) {
  const server = await startServe(...argsFor(image), ...more);
  const client = await attach(server.uri);
  const read = async (offset = 0) => (await client.request(READ, offset, DATA.length)).data;
  return { ...server, request: client.request, read };
}

test.each(["bytes", "cells"])("each way to make a change durable outlasts a kill, at %s fidelity", async (fidelity) => {
  const image = scratchFile("disk.nand");
  let server = await serving(image, "--fidelity", fidelity);
  const flushElsewhere = async () => {
    await server.request(WRITE, 0, DATA);
    return (await attach(server.uri)).request(FLUSH);
  };
  const rounds = [
    [flushElsewhere, DATA],
    [() => server.request(TRIM, 0, DATA.length, FUA), ZEROS],
    [() => server.request(WRITE, 0, DATA, FUA), DATA],
    [() => server.request(WRITE_ZEROES, 0, DATA.length, FUA), ZEROS],
    [flushElsewhere, DATA],
    [() => server.request(WRITE_ZEROES, 0, DATA.length, FUA | NO_HOLE), ZEROS],
  ] as const;
  for (const [change, expected] of rounds) {
    expect((await change()).errno).toBe(0);
    await server.stop("SIGKILL");
    server = await serving(image);
    expect((await server.read()).equals(expected)).toBe(true);
  }
  expect((await server.stop()).code).toBe(0);
  expect([neighbours(image), readFileSync(image).readUInt32LE(8)]).toEqual([["disk.nand"], 1]);
});

test("every command reads what a killed server had flushed, and those that save leave an ordinary image", async () => {
  const image = scratchFile("disk.nand");
  const server = await serving(image);
  await server.request(WRITE, 5 << 20, DATA, FUA);
  await server.stop("SIGKILL");
  const killed = readFileSync(image);
  const holdsData = async (path: string) => {
    const dump = scratchFile("dump.bin");
    expect((await nandlab("dump export", path, dump)).code).toBe(0);
    return readFileSync(dump).includes(DATA.subarray(0, 512));
  };
  expect(await holdsData(image)).toBe(true);
  const { ok, ftl } = await nandlabJson("inspect", image);
  expect([ok, ftl.cleanStop]).toEqual([true, false]);
  expect(readFileSync(image).equals(killed)).toBe(true);

  const device = spawnNandlab(["device", "--image", image]);
  device.child.stdin.end();
  expect((await device.finished).code).toBe(0);
  expect(neighbours(image)).toEqual(["disk.nand"]);
  expect(readFileSync(image).equals(NandChip.load(killed).save())).toBe(true);

  const run = scratchFile("run.nand", killed);
  expect(
    (await nandlabJson("run --fill off --workload sequential --warmup 0 --ops 20 --image", run)).chip.resumed,
  ).toBe(true);
  expect((await (await serving(run)).read(5 << 20)).equals(DATA)).toBe(true);

  const crash = scratchFile("crash.nand", killed);
  await nandlabJson("crash --cuts 3 --image", crash);
  expect(readFileSync(crash).readUInt32LE(8)).toBe(1);
});

test("nothing else may save an image that is being served, but it can be read and copied", async () => {
  const image = scratchFile("disk.nand");
  const server = await serving(image);
  await server.request(WRITE, 0, DATA, FUA);
  const link = scratchFile("link.nand");
  symlinkSync(image, link);
  const refusal = { code: 2, stderr: expect.stringContaining(`the image is in use by process ${server.pid}`) };
  expect(await nandlab("serve", argsFor(link))).toMatchObject(refusal);
  expect(await nandlab("run --ops 10 --image", image)).toMatchObject(refusal);
  expect(() => saveChip(image, loadChip(image))).toThrow(expect.objectContaining({ code: "image-in-use" }));
  expect((await nandlabJson("inspect", image)).ok).toBe(true);

  const backup = scratchFolder();
  cpSync(dirname(image), backup, { recursive: true });
  expect((await server.request(TRIM, 0, DATA.length, FUA)).errno).toBe(0);
  expect((await (await serving(join(backup, "disk.nand"))).read()).equals(DATA)).toBe(true);
  expect((await server.stop()).code).toBe(0);
});

test("a server does not start on an image that another command will save", async () => {
  const image = scratchFile("disk.nand");
  const device = spawnNandlab(["device", "--blocks", "64", "--image", image]);
  device.child.stdin.write("now\n");
  await vi.waitUntil(() => device.output.stdout, { timeout: 120_000 });
  await expect(serving(image)).rejects.toThrow(`in use by process ${device.child.pid}`);
});

test("of servers that start at once on a killed one's image, one serves", async () => {
  const image = scratchFile("disk.nand");
  await (await serving(image)).stop("SIGKILL");
  const outcomes = await Promise.allSettled([1, 2, 3].map(() => serving(image)));
  expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected", "rejected"]);
});

test("a lock clears away drafts, and locks whose process id has gone to another process, and nothing else", () => {
  const image = scratchFile("disk.nand");
  const kept = ["disk.nand.notes.tmp", "disk.nand2.0123abcd.tmp"];
  for (const name of [...kept, "disk.nand.0123abcd.tmp", `disk.nand.${process.ppid}-0123abcd.lock`]) {
    writeFileSync(join(dirname(image), name), "");
  }
  const unlock = lockImage(image);
  expect(() => lockImage(image)).toThrow("in use");
  unlock();
  expect(neighbours(image).sort()).toEqual(kept);
});

test("flushes fail while another file has the image's name, and the server says why", async () => {
  const image = scratchFile("disk.nand");
  const server = await serving(image);
  copyFileSync(scratchFile("notes", "mine"), image);
  expect((await server.request(WRITE, 0, DATA, FUA)).errno).toBe(EIO);
  expect((await server.request(FLUSH)).errno).toBe(EIO);
  renameSync(image, `${image}.mine`);
  expect((await server.request(FLUSH)).errno).toBe(0);
  const { stderr } = await server.stop("SIGKILL");
  expect(stderr).toContain(`${basename(image)}: the image was replaced`);
  expect(readFileSync(`${image}.mine`, "utf8")).toBe("mine");
  expect((await (await serving(image)).read()).equals(DATA)).toBe(true);
});

test("a server that cannot listen makes no image", async () => {
  const image = scratchFile("disk.nand");
  expect((await nandlab("serve --blocks 64 --image", image, "--socket", scratchFile("notes", "mine"))).code).toBe(2);
  expect(neighbours(image)).toEqual([]);
});
