import { createCipheriv } from "node:crypto";
import fc from "fast-check";
import * as FatFs from "js-fatfs";
import { expect, test } from "vitest";
import { openStack } from "../../../packages/lab/src/stack/stack.js";

const MOST_FILE_BYTES = 120_000;

/** A FatFs of its own, so that nothing but the flash carries over from an earlier mount. */
async function mountFat(ftl, { format = false } = {}) {
  const sectors = (ff, at, count) => ff.HEAPU8.subarray(at, at + count * 512);
  const done = (_: unknown) => FatFs.RES_OK;
  const ff = await FatFs.create({
    diskio: {
      initialize: () => 0,
      status: () => 0,
      read: (ff, _drive, at, sector, count) => done(ftl.read(sector * 512, sectors(ff, at, count))),
      write: (ff, _drive, at, sector, count) => done(ftl.write(sector * 512, sectors(ff, at, count))),
      ioctl(ff, _drive, command, at) {
        if (command === FatFs.CTRL_SYNC) return done(ftl.sync());
        if (command === FatFs.GET_SECTOR_COUNT) return done(ff.setValue(at, ftl.sizeBytes / 512, "i32"));
        if (command === FatFs.GET_SECTOR_SIZE) return done(ff.setValue(at, 512, "i16"));
        if (command === FatFs.GET_BLOCK_SIZE) return done(ff.setValue(at, ftl.pageBytes / 512, "i32"));
        if (command !== FatFs.CTRL_TRIM) return FatFs.RES_PARERR;
        const [first, last] = [ff.getValue(at, "i32"), ff.getValue(at + 4, "i32")];
        return done(ftl.trim(first * 512, (last - first + 1) * 512));
      },
    },
  });
  const ok = (status: number) => expect(status).toBe(FatFs.FR_OK);
  const [buffer, file, count] = [MOST_FILE_BYTES, FatFs.sizeof_FIL, 4].map((bytes) => ff.malloc(bytes));
  if (format) ok(ff.f_mkfs("", 0, buffer, 4096));
  ok(ff.f_mount(ff.malloc(FatFs.sizeof_FATFS), "", 1));
  if (format) ok(ff.f_mkdir("LOGS"));
  return {
    remove: (name: string) => ok(ff.f_unlink(name)),
    write(name: string, data: Uint8Array) {
      ok(ff.f_open(file, name, FatFs.FA_WRITE | FatFs.FA_CREATE_ALWAYS));
      ff.HEAPU8.set(data, buffer);
      ok(ff.f_write(file, buffer, data.length, count));
      expect(ff.getValue(count, "i32")).toBe(data.length);
      ok(ff.f_close(file));
    },
    read(name: string) {
      const status = ff.f_open(file, name, FatFs.FA_READ);
      if (status === FatFs.FR_NO_FILE) return undefined;
      ok(status);
      ok(ff.f_read(file, buffer, MOST_FILE_BYTES, count));
      ok(ff.f_close(file));
      return Buffer.from(ff.HEAPU8.subarray(buffer, buffer + ff.getValue(count, "i32")));
    },
  };
}

test("a FAT filesystem keeps its files through collection, failing blocks, clean remounts and power cuts", async () => {
  const faults = [
    { kind: "bad-block", block: 1 },
    { kind: "program-fail", block: 20, page: 3 },
    { kind: "erase-fail", block: 33 },
    { kind: "stuck-byte", block: 9, column: 100, value: 255 },
  ] as const;
  let stack = openStack({ blocks: 80, faults });
  let fat = await mountFat(stack.ftl, { format: true });
  const names = Array.from({ length: 90 }, (_, index) => `${index % 2 ? "LOGS/" : ""}F${index}.BIN`);
  const files = new Map<string, Buffer>();
  const noise = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16));
  const edit = fc.tuple(fc.constantFrom(...names), fc.nat(MOST_FILE_BYTES), fc.nat(9));
  let copies = 0;

  for (let round = 0; round < 4; round++) {
    for (const [name, bytes, dice] of fc.sample(edit, { seed: round, numRuns: 150, unbiased: true })) {
      if (dice === 0 && files.delete(name)) {
        fat.remove(name);
      } else {
        const data = noise.update(Buffer.alloc(bytes));
        files.set(name, data);
        fat.write(name, data);
      }
    }
    copies += stack.ftl.counters.programsByCause.gc;
    if (round % 2 === 1) stack.ftl.close();
    stack = stack.remount();
    fat = await mountFat(stack.ftl);
    for (const name of names)
      expect(fat.read(name)?.toString("base64"), name).toBe(files.get(name)?.toString("base64"));
  }
  expect(copies).toBeGreaterThan(500);
  expect(stack.ftl.health().blocksRetired).toBeGreaterThan(0);
  expect(stack.ftl.check()).toEqual([]);
  expect(stack.chip.counters.violations).toBe(0);
});
