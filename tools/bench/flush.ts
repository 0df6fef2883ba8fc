// What a flush of `serve --image` costs on a small and on a large chip, both full, beside a bare append and sync of as
// many bytes and beside a save of the whole image. Times are of the wall clock, and TMPDIR picks the disk.
import { closeSync, fdatasyncSync, mkdtempSync, openSync, rmSync, statSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LiveImage, saveChip } from "@nandlab/device/node";
import { FlashDisk } from "../../packages/lab/src/serve/flash-disk.js";
import { openStack } from "../../packages/lab/src/stack/stack.js";

const SIZES = [64, 2048];
const SMALL_WRITE = new Uint8Array(4096).fill(0x5a);
const LARGE_WRITE = new Uint8Array(256 << 10).fill(0xa5);
const FLUSHES = 1001;
const REWRITES = 3;

const folder = mkdtempSync(join(tmpdir(), "nandlab-flush-"));
const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

function elapsedMs(work: () => void): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

function fullDisk(blocks: number) {
  const path = join(folder, `${blocks}.nand`);
  const stack = openStack({ blocks });
  const image = new LiveImage(path, stack.chip);
  const disk = new FlashDisk(stack, console.error, image);
  let offsetBytes = 0;
  const write = (data: Uint8Array): void => {
    if (offsetBytes + data.length > disk.sizeBytes) offsetBytes = 0;
    disk.write(offsetBytes, data);
    offsetBytes += data.length;
  };
  /** One sequential write and its flush: the flush's time, and the bytes that it wrote to the file. */
  const step = (data: Uint8Array) => {
    write(data);
    const before = statSync(path);
    const ms = elapsedMs(() => disk.flush());
    const after = statSync(path);
    const rewrote = after.ino !== before.ino;
    return { ms, rewrote, bytes: rewrote ? after.size : after.size - before.size };
  };
  for (let done = 0; done < 2 * disk.sizeBytes; done += LARGE_WRITE.length) write(LARGE_WRITE);
  disk.flush();
  return { blocks, chip: stack.chip, step, imageMiB: statSync(path).size / 2 ** 20 };
}

const disks = SIZES.map(fullDisk);
const bare = openSync(join(folder, "bare"), "a");
const bareMs: number[] = [];
const rounds = Array.from({ length: FLUSHES }, () => {
  const steps = disks.map(({ step }) => step(SMALL_WRITE));
  const bytes = new Uint8Array(steps[1].bytes);
  bareMs.push(
    elapsedMs(() => {
      writeSync(bare, bytes);
      fdatasyncSync(bare);
    }),
  );
  return steps;
});
closeSync(bare);
console.log(`bare append and sync: ${median(bareMs).toFixed(3)} ms`);

disks.forEach(({ blocks, chip, step, imageMiB }, index) => {
  const flushMs = median(rounds.map((steps) => steps[index].ms));
  const flushBytes = median(rounds.map((steps) => steps[index].bytes));
  const saveMs = median([0, 1, 2].map(() => elapsedMs(() => saveChip(join(folder, "saved.nand"), chip))));
  // Whole cycles, from just after one rewrite to just after another.
  while (!step(LARGE_WRITE).rewrote);
  const total = { ms: 0, bytes: 0, flushes: 0 };
  for (let rewrites = 0; rewrites < REWRITES; total.flushes++) {
    const { ms, bytes, rewrote } = step(LARGE_WRITE);
    total.ms += ms;
    total.bytes += bytes;
    if (rewrote) rewrites++;
  }
  const fileBytesPerByte = total.bytes / (total.flushes * LARGE_WRITE.length);
  console.log(`${blocks} blocks, an image of ${imageMiB.toFixed(0)} MiB, saved whole in ${saveMs.toFixed(0)} ms`);
  console.log(
    `  4 KiB, median: ${flushMs.toFixed(3)} ms (${(flushMs / median(bareMs)).toFixed(2)} bare), ${flushBytes} B`,
  );
  console.log(`  256 KiB, mean: ${(total.ms / total.flushes).toFixed(2)} ms, ${fileBytesPerByte.toFixed(2)} B a byte`);
});
rmSync(folder, { recursive: true });
