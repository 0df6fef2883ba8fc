import { expect, test } from "vitest";
import { crash, endure, run, UsageError } from "../src/index.js";

const SMALL = { chip: "toshiba-32mb", blocks: 48 };

/** Collects the oldest block, as the built-in `fifo` does. */
function oldestFirst() {
  const blocks = new Set<number>();
  return {
    add: (block) => void blocks.add(block),
    update() {},
    remove: (block) => void blocks.delete(block),
    pick: () => blocks.values().next().value ?? -1,
  };
}

test("a test can assert on a campaign, and a result's config repeats it", async () => {
  const result = await crash({ ...SMALL, cuts: 25 });
  expect(result).toMatchObject({ ok: true, cuts: 25, lost: 0, corrupt: 0 });
  expect(await crash(result.config)).toStrictEqual(result);
});

test("the config of a run or a life repeats it", async () => {
  const ran = await run({ ...SMALL, job: "logger", ops: 200 });
  expect(await run(ran.config)).toStrictEqual(ran);
  const lived = await endure({ ...SMALL, endurance: 5, hot: "90/10" });
  expect(await endure(lived.config)).toStrictEqual(lived);
});

test("a policy of one's own decides what is collected, in a run and after each cut", async () => {
  const config = { ...SMALL, fidelity: "timing", ops: 3000 } as const;
  const own = await run(config, { policies: { gc: oldestFirst } });
  expect(own.flash).toEqual((await run({ ...config, gc: "fifo" })).flash);
  expect(own.flash).not.toEqual((await run(config)).flash);
  await expect(run(own.config)).rejects.toThrow("pass the policy as policies.gc again");

  let mounts = 0;
  const gc = () => {
    mounts++;
    return oldestFirst();
  };
  const { ok, recoveries } = await crash({ ...SMALL, cuts: 10 }, { policies: { gc } });
  expect([ok, mounts > recoveries]).toEqual([true, true]);
});

test("a script's requests are played as they are, and over again for a life", async () => {
  function* requests({ sizeBytes }) {
    yield { kind: "write", offsetBytes: sizeBytes - 1024, lengthBytes: 1024 };
    yield { kind: "sync" };
    yield { kind: "read", offsetBytes: 0, lengthBytes: 512 };
  }
  expect((await run(SMALL, { requests })).host).toMatchObject({ writes: 1, syncs: 1, reads: 1, bytesWritten: 1024 });
  const { hostBytesWritten, chip } = await endure({ ...SMALL, ops: 10 }, { requests });
  expect(hostBytesWritten - chip.logicalBytes).toBe(5 * 1024);
});

test("a signal ends a run, which tells of its progress", async () => {
  const controller = new AbortController();
  const onProgress = (phase) => phase === "measuring" && controller.abort();
  const result = await run({ ...SMALL, ops: 1e9 }, { signal: controller.signal, onProgress });
  expect(result).toMatchObject({ ok: false, status: "interrupted" });
});

test.each([
  [() => run(null), "config must be an object, not null"],
  [() => run({ bloks: 64 }), 'config.bloks is unknown: did you mean "blocks"?'],
  [() => crash({ cuts: "9" }), 'config.cuts must be a whole number, 1 or more, not "9"'],
  [() => endure({ warmup: 1 }), "config.warmup is unknown"],
  [() => run({ faults: [{ kind: "rust" }] }), "config.faults: "],
  [() => run({ gc: "lazy" }), "config.gc must be one of greedy"],
  [() => run({}, { disk: {} }), "options.disk must be firmware"],
  [() => run({ ...SMALL, trace: "t.csv" }), 'no files here to find "t.csv"'],
  [() => run(SMALL, { requests: [{ kind: "write", offsetBytes: 1e9, lengthBytes: 512 }] }), "request 1: it ends at"],
  [() => run(SMALL, { policies: { gc: () => ({ add() {} }) } }), "policies.gc: the policy lacks update, remove, pick"],
  [() => run(SMALL, { policies: { gc: () => ({ ...oldestFirst(), add: () => null.x }) } }), "policies.gc: add threw"],
])("bad input is a typed error that names its place: %#", async (call, message) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
});
