import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { FlashDisk } from "../../../packages/lab/src/serve/flash-disk.js";
import { openStack } from "../../../packages/lab/src/stack/stack.js";
import { startServer } from "../src/nbd/server.js";
import { scratchFile } from "./support/nandlab.js";
import {
  attach,
  DISC,
  dial,
  EINVAL,
  EIO,
  ENOSPC,
  EPERM,
  ESHUTDOWN,
  FLUSH,
  FUA,
  hex,
  NO_HOLE,
  number,
  READ,
  requestBytes,
  TRIM,
  WRITE,
  WRITE_ZEROES,
} from "./support/nbd-client.js";

const SIZE = 48 * 64 * 2048;

async function served() {
  const stack = openStack({ blocks: 64 });
  const warnings: string[] = [];
  const disk = new FlashDisk(stack, (text) => warnings.push(text));
  const server = await startServer(disk, { socket: scratchFile("nbd") }, (text) => warnings.push(text));
  onTestFinished(() => server.stop());
  return { stack, disk, warnings, server, uri: server.uri };
}

describe("the handshake", () => {
  const sizeAndFlags = `${number(8, SIZE).toString("hex")}016d`;

  test("INFO and GO give the size, the commands and the block sizes, under any name", async () => {
    const client = dial((await served()).uri);
    expect((await client.greet()).toString("latin1")).toBe("NBDMAGICIHAVEOPT\x00\x03");
    const expected = [`3 0000${sizeAndFlags}`, "3 0003000002000000080002000000", "1"];
    expect(await client.option(6, hex("00000002 6869 0002 0003 7777"))).toEqual(expected);
    expect(await client.option(7, hex("00000000 0000"))).toEqual(expected);
    expect((await client.request(READ, 0, 512)).errno).toBe(0);
  });

  test.each([
    [1, 124],
    [3, 0],
  ])("EXPORT_NAME from a client with flags %i is padded with %i zeros", async (flags, padding) => {
    const client = dial((await served()).uri);
    await client.greet(flags);
    client.sendOption(1, Buffer.from("disk"));
    expect((await client.receive(10 + padding)).toString("hex")).toBe(sizeAndFlags + "00".repeat(padding));
    expect((await client.request(FLUSH)).errno).toBe(0);
  });

  test("an option that is unknown or ill-formed is refused, and the next one is understood", async () => {
    const client = dial((await served()).uri);
    await client.greet();
    expect(await client.option(5)).toEqual(["80000001"]);
    expect(await client.option(999, randomBytes(100))).toEqual(["80000001"]);
    expect(await client.option(3, hex("00"))).toEqual(["80000003"]);
    for (const data of ["", "00000001 0000", "ffffffff 0000", "00000000 0001"]) {
      expect(await client.option(7, hex(data))).toEqual(["80000003"]);
    }
    expect(await client.option(3)).toEqual(["2 00000000", "1"]);
    expect(await client.option(2)).toEqual(["1"]);
    await client.ended();
  });
});

describe("requests", () => {
  test("writes, trims and zeroing at any byte leave the disk like an array of bytes", async () => {
    const { uri, disk } = await served();
    const client = await attach(uri);
    const model = Buffer.alloc(20_000);
    const place = fc.oneof(
      fc.nat(9000),
      fc.nat(17).map((sectors) => sectors * 512),
    );
    const kinds = fc.constantFrom([WRITE, 0], [WRITE, FUA], [TRIM, 0], [WRITE_ZEROES, 0], [WRITE_ZEROES, NO_HOLE]);
    const steps = fc.sample(fc.tuple(kinds, place, place, place), { seed: 1, numRuns: 300, unbiased: false });
    for (const [index, [[type, flags], offset, length, readAt]] of steps.entries()) {
      const data = Buffer.alloc(length, type === WRITE ? `write ${index};` : 0);
      expect((await client.request(type, offset, type === WRITE ? data : length, flags)).errno).toBe(0);
      model.set(data, offset);
      expect((await client.request(READ, readAt, 20_000 - readAt)).data.equals(model.subarray(readAt))).toBe(true);
    }
    expect(disk.finish()).toMatchObject({ ok: true, verify: { mismatches: 0, remounted: true } });
  });

  test("zeroing programs no host data, unless the client forbids a hole", async () => {
    const { uri, stack } = await served();
    const client = await attach(uri);
    await client.request(WRITE_ZEROES, 0, 3 << 20, FUA);
    expect(stack.ftl.counters.programsByCause.host).toBe(0);
    await client.request(WRITE_ZEROES, 0, 3 << 20, FUA | NO_HOLE);
    expect(stack.ftl.counters.programsByCause.host).toBe((3 << 20) / 2048);
  });

  test.each([
    ["FUA", FUA, false, true],
    ["a flush on another connection", 0, true, true],
    ["neither", 0, false, false],
  ])("whether a sector outlives a power cut after %s", async (_, flags, flushes, survives) => {
    const { uri, stack } = await served();
    const data = Buffer.alloc(512, "kept");
    await (await attach(uri)).request(WRITE, 4096, data, flags);
    if (flushes) await (await attach(uri)).request(FLUSH);
    const found = Buffer.alloc(512);
    stack.remount().ftl.read(4096, found);
    expect(found).toEqual(survives ? data : Buffer.alloc(512));
  });

  test("a request past the end, or with an unknown command or flag, gets its error and changes nothing", async () => {
    const client = await attach((await served()).uri);
    const ones = Buffer.alloc(1024, 1);
    expect((await client.request(WRITE, SIZE - 512, ones)).errno).toBe(ENOSPC);
    expect((await client.request(WRITE, 2n ** 64n - 512n, ones)).errno).toBe(ENOSPC);
    expect((await client.request(WRITE_ZEROES, 0, 2 ** 32 - 1)).errno).toBe(ENOSPC);
    expect((await client.request(READ, SIZE, 1)).errno).toBe(EINVAL);
    expect((await client.request(TRIM, 1, SIZE)).errno).toBe(EINVAL);
    expect((await client.request(99)).errno).toBe(EINVAL);
    expect((await client.request(WRITE, SIZE - 1024, ones, NO_HOLE)).errno).toBe(EINVAL);
    expect((await client.request(READ, SIZE - 1024, 1024, FUA)).data).toEqual(Buffer.alloc(1024));
  });

  test("a sector past correction reads as EIO, and writing it whole mends it", async () => {
    const { uri, stack, disk } = await served();
    const client = await attach(uri);
    await client.request(WRITE, 0, Buffer.alloc(1 << 20, "data"), FUA);
    const block = [...Array(64).keys()].find((candidate) => stack.ftl.blockInfo(0, candidate).validPages > 60);
    stack.chip.flipBits(
      0,
      Number(block),
      9,
      Array.from({ length: 60 }, (_, bit) => 1000 + 17 * bit),
    );
    const failed = [];
    for (let offset = 0; offset < 1 << 20; offset += 512) {
      if ((await client.request(READ, offset, 512)).errno === EIO) failed.push(offset);
    }
    expect(failed.length).toBeGreaterThan(0);
    expect(failed.length).toBeLessThanOrEqual(4);
    expect((await client.request(WRITE, failed[0] + 1, Buffer.alloc(10))).errno).toBe(EIO);
    await client.request(WRITE, failed[0], Buffer.alloc(512, 9));
    expect((await client.request(READ, failed[0], 512)).data).toEqual(Buffer.alloc(512, 9));
    expect(disk.finish()).toMatchObject({ ok: false, failures: [expect.stringContaining("unreadable")] });
  });

  test("a worn-out chip refuses writes with EPERM, tells new clients, and can still be read", async () => {
    const { uri, stack, disk, warnings } = await served();
    const client = await attach(uri);
    const data = Buffer.alloc(1 << 18, "old");
    await client.request(WRITE, 0, data, FUA);
    stack.chip.addFault({ kind: "erase-fail", rate: 1 });
    let errno = 0;
    for (let round = 0; errno === 0 && round < 200; round++) ({ errno } = await client.request(WRITE, 1 << 20, data));
    expect(errno).toBe(EPERM);
    expect((await client.request(TRIM, 1 << 20, 512)).errno).toBe(EPERM);
    const later = await attach(uri);
    expect([client.flags & 2, later.flags & 2]).toEqual([0, 2]);
    expect((await later.request(READ, 0, data.length)).data.equals(data)).toBe(true);
    expect(warnings).toEqual([expect.stringContaining("read-only")]);
    expect(disk.finish().status).toBe("read-only");
  });

  test("a chip without power gives EIO, and the server lives on", async () => {
    const { uri, stack, disk } = await served();
    const client = await attach(uri);
    stack.chip.powerOff();
    expect((await client.request(WRITE, 0, Buffer.alloc(8192), FUA)).errno).toBe(EIO);
    expect((await (await attach(uri)).request(READ, 0, 512)).errno).toBe(EIO);
    expect(disk.finish().status).toBe("error");
  });

  test("data that changes behind the client's back counts as a mismatch", async () => {
    const { uri, stack, disk } = await served();
    await (await attach(uri)).request(WRITE, 0, Buffer.alloc(4096, 1));
    stack.ftl.write(1024, Buffer.alloc(512, 2));
    const { ok, verify } = disk.finish();
    expect([ok, verify.checked, verify.mismatches, verify.problems[0].offsetBytes]).toEqual([false, 8, 1, 1024]);
  });
});

describe("connections", () => {
  test.each([
    ["a wrong magic number", Buffer.alloc(28, 1), "wrong magic"],
    ["an oversized write", requestBytes(WRITE, 0, 2 ** 25 + 1), "over the limit"],
    ["an oversized read", requestBytes(READ, 0, 2 ** 32 - 1), "over the limit"],
    ["half a write", Buffer.concat([requestBytes(WRITE, 0, 1024), Buffer.alloc(512, 1)]), "middle of a message"],
  ])("%s ends that connection only", async (_, bytes, reason) => {
    const { uri, warnings } = await served();
    const [good, bad] = [await attach(uri), await attach(uri)];
    bad.socket.end(bytes);
    await bad.ended();
    expect(warnings).toEqual([expect.stringContaining(reason)]);
    expect((await good.request(READ, 0, 1024)).data).toEqual(Buffer.alloc(1024));
  });

  test.each([
    ["unknown flags", hex("00000007")],
    ["wrong magic", hex(`00000003 ${"00".repeat(16)}`)],
    ["over the limit", hex("00000003 49484156454f5054 00000007 ffffffff")],
  ])("the server hangs up on a handshake with %s", async (reason, bytes) => {
    const { uri, warnings } = await served();
    const client = dial(uri);
    client.socket.write(bytes);
    await client.ended();
    expect(warnings).toEqual([expect.stringContaining(reason)]);
  });

  test("no damage to a connection's bytes hangs the server or meets a bug", async () => {
    const { uri, warnings } = await served();
    const conversation = Buffer.concat([
      hex("00000003 49484156454f5054 00000007 00000006 00000000 0000"),
      ...[requestBytes(WRITE, 3, 8), Buffer.alloc(8), requestBytes(READ, 5, 600), requestBytes(TRIM, 100, 5000)],
    ]);
    const damage = fc.array(fc.tuple(fc.nat(conversation.length - 1), fc.nat(255)), { maxLength: 3 });
    for (const changes of fc.sample(damage, { seed: 2, numRuns: 150, unbiased: true })) {
      const bytes = Buffer.from(conversation);
      for (const [at, value] of changes) bytes[at] = value;
      const client = dial(uri);
      client.socket.end(bytes);
      await client.ended();
    }
    expect(warnings.length).toBeGreaterThan(10);
    expect(warnings.filter((text) => text.includes("internal error"))).toEqual([]);
    expect((await (await attach(uri)).request(FLUSH)).errno).toBe(0);
  });

  test("a client that does not read its replies is held back, and then gets them all in order", async () => {
    const { uri, disk } = await served();
    const reads = vi.spyOn(disk, "read");
    const [greedy, other] = [await attach(uri), await attach(uri)];
    const cookies = Array.from({ length: 40 }, (_, index) => 2n ** 63n + BigInt(index));
    const requests = cookies.map((cookie) => requestBytes(READ, 0, 1 << 20, 0, cookie));
    greedy.socket.end(Buffer.concat([...requests, requestBytes(DISC, 0, 0)]));
    await sleep(100);
    expect((await other.request(FLUSH)).errno).toBe(0);
    expect(reads.mock.calls.length).toBeLessThan(5);
    for (const cookie of cookies) expect((await greedy.reply(1 << 20)).cookie).toBe(cookie);
    await greedy.ended();
  });

  test("a server that is stopping turns writes away, and does not wait for ever on a client", async () => {
    const { uri, server, disk } = await served();
    const [busy, silent] = [await attach(uri), dial(uri)];
    await silent.receive(18);
    vi.useFakeTimers({ toFake: ["setTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const stopped = server.stop();
    expect((await busy.request(WRITE, 0, Buffer.alloc(512))).errno).toBe(ESHUTDOWN);
    vi.runAllTimers();
    await stopped;
    expect(disk.finish().host.writes).toBe(0);
  });
});
