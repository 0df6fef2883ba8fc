import { readFileSync } from "node:fs";
import { join } from "node:path";
import { NandChip } from "@nandlab/device";
import type { Firmware } from "@nandlab/firmware";
import { loadFirmware } from "@nandlab/firmware/node";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { type BuildOptions, Builds } from "./support/builds.js";
import { failureOf, rig } from "./support/rig.js";

const builds = new Builds();
afterAll(() => builds.remove());

async function load(options: BuildOptions | string): Promise<Firmware> {
  const firmware = await loadFirmware(typeof options === "string" ? options : builds.build(options));
  onTestFinished(() => firmware.dispose?.());
  return firmware;
}

/** A read of each sector does another thing. */
const PROBE = String.raw`#include "nandlab.h"
#ifdef __wasi__
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#endif
static uint8_t buffer[512];
__attribute__((noinline)) static int descend(volatile char *above) { volatile char frame[4000]; frame[0] = *above; return descend(frame) + frame[1]; }
__attribute__((noinline)) static int peek(volatile char *where) { return *where; }
int32_t fw_read(uint32_t sector, uint8_t *data) {
  if (sector == 0) printf("%5d|%-4s|%04x|%llu|%c|%.2f|%%\nrest", -42, "ab", 0xbeu, 1ull << 40, 'z', 2.5);
  if (sector == 1) assert(sector > 1);
  if (sector == 2) return descend((char *)data);
  if (sector == 3) return peek((char *)data + (sector << 29));
  if (sector == 4) for (volatile int spin = 1; spin;);
  if (sector == 5) for (;;) printf("again\n");
  if (sector == 6) return peek((char *)data + 506 + sector);
#ifdef __wasi__
  fflush(stdout);
  if (sector == 7) {
    unsigned noise;
    getentropy(&noise, sizeof noise);
    printf("%d %d %lld %u\n", fopen("firmware.c", "r") != NULL, getenv("PATH") != NULL, (long long)time(NULL), noise);
  }
#endif
  return 0;
}
int32_t fw_format(void) { return 0; }
int32_t fw_mount(void) { return 0; }
int32_t fw_write(uint32_t sector, const uint8_t *data) { return 0; }
int32_t fw_sync(void) { return 0; }
uint32_t fw_sector_bytes(void) { return 512; }
uint32_t fw_sectors(void) { return 8; }
uint8_t *fw_buffer(void) { return buffer; }
`;

const probes = new Map<string, string>();
async function probe(target: NonNullable<BuildOptions["target"]>, sector: number) {
  const path = probes.get(target) ?? builds.build({ source: PROBE, target });
  probes.set(target, path);
  const { board, lines } = rig();
  const disk = (await load(path)).boot(board);
  disk.mount();
  return { failure: await failureOf(() => disk.read(sector, new Uint8Array(512))), lines };
}

describe.each(["bare", "wasi", "native"] as const)("a %s build", (target) => {
  const native = target === "native";

  test("prints", async () => {
    expect((await probe(target, 0)).lines).toEqual(["  -42|ab  |00be|1099511627776|z|2.50|%", "rest"]);
  });

  test("gives a failed assert's text and place", async () => {
    const { failure } = await probe(target, 1);
    expect(failure).toMatch(/^crashed: fw_read\(1\): .*sector > 1/s);
    expect(failure).toMatch(/firmware\d+\.c\b.*\b12\b/);
  });

  test("names the function that overflows the stack, or follows a wild pointer", async () => {
    expect((await probe(target, 2)).failure).toMatch(/^crashed: .*stack.overflow.* in descend/s);
    expect((await probe(target, 3)).failure).toMatch(/^crashed: .* in peek.*fw_read/s);
  });

  test("hangs, whether or not its loop prints", async () => {
    vi.stubEnv("NANDLAB_HANG_SECONDS", "1");
    expect((await probe(target, 4)).failure).toMatch(native ? /^hung/ : /^hung: .*endless loop in fw_read/);
    expect((await probe(target, 5)).failure).toMatch(/^hung/);
  });
});

test("a sanitizer's report is in the error", async () => {
  expect((await probe("native", 6)).failure).toMatch(/^crashed: .*AddressSanitizer: global-buffer-overflow.* in peek/s);
});

test("WASI gives no files and no environment, the simulated time, and the same random bytes each time", async () => {
  const { lines } = await probe("wasi", 7);
  expect(lines).toEqual([expect.stringMatching(/^0 0 0 \d+$/)]);
  expect((await probe("wasi", 7)).lines).toEqual(lines);
});

test("gdb, as the wrapper, stops in native firmware and lets it go on", async () => {
  const log = join(builds.folder, "gdb.log");
  vi.stubEnv(
    "NANDLAB_WRAPPER",
    `>'${log}' 2>&1 </dev/null gdb -nx -batch -ex 'break fw_read' -ex run -ex continue --args`,
  );
  expect((await probe("native", 0)).lines).toHaveLength(2);
  expect(readFileSync(log, "utf8")).toMatch(/Breakpoint 1, fw_read \(sector=0/);
});

/** Synced writes, through collection and six cuts. Returns the chip as that leaves it. */
async function live(firmware: Firmware): Promise<{ image: Buffer; nowNs: number }> {
  const { chip, board } = rig({ blocks: 8, shortWaits: true, faults: [{ kind: "bad-block", block: 0 }] });
  let disk = firmware.boot(board);
  disk.format();
  const data = new Uint8Array(disk.sectorBytes);
  const synced = new Map<number, number>();
  for (let cut = 0, writes = 1; cut < 6; cut++) {
    chip.cutPowerAt(chip.bus.now() + 20_000_000 + 70_001 * cut);
    const failure = await failureOf(() => {
      for (; ; writes++) {
        const sector = (writes * 7) % 50;
        synced.delete(sector);
        disk.write(sector, data.fill(writes));
        disk.sync();
        synced.set(sector, writes & 0xff);
      }
    });
    expect(failure).toMatch(/^power-lost/);
    chip.powerOn();
    disk = firmware.boot(board);
    disk.mount();
    for (const [sector, value] of synced) {
      disk.read(sector, data);
      expect([...new Set(data)]).toEqual([value]);
    }
  }
  return { image: Buffer.from(chip.save()), nowNs: chip.bus.now() };
}

test.each(["pages", "pins"])("at the %s, the example does the same to a chip as wasm and natively", async (level) => {
  const wasm = await load({ pins: level === "pins" });
  const native = await load({ pins: level === "pins", target: "native" });
  expect([wasm.level, native.level]).toEqual([level, level]);
  const [one, other] = [await live(wasm), await live(native)];
  expect(other.nowNs).toBe(one.nowNs);
  expect(other.image.equals(one.image)).toBe(true);
});

test("the example's own ECC corrects four bits in a step, and refuses five", async () => {
  const chip = new NandChip({ blocks: 8 });
  const disk = (await load({ pins: true })).boot({ bus: chip.bus, description: chip.description, dies: 1 });
  disk.format();
  const data = new Uint8Array(2048).fill(0x5a);
  disk.write(0, data);
  // The format leaves a header and a commit in block 1.
  chip.flipBits(0, 1, 2, [0, 1234, 4095, 8 * 2049 + 3]);
  disk.read(0, data);
  expect([...new Set(data)]).toEqual([0x5a]);
  chip.flipBits(0, 1, 2, [99]);
  expect(await failureOf(() => disk.read(0, data))).toMatch(/^refused/);
});
