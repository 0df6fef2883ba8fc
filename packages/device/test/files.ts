import fs, { mkdtempSync, rmSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";

export const coded = (code) => expect.objectContaining({ name: "DeviceError", code });

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "nandlab-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

const STEPS = ["writeSync", "writeFileSync", "fsyncSync", "fdatasyncSync", "renameSync"];

/** Runs `work`, and calls `before` ahead of each write, sync and rename. A write is split in two steps. */
export function stepping(before: (step: string, first: unknown) => void, work: () => void) {
  const real = Object.fromEntries(STEPS.map((step) => [step, fs[step]]));
  let isInside = false;
  const run = (step, ...args) => {
    if (isInside) return real[step](...args);
    isInside = true;
    try {
      before(step, args[0]);
      if (step === "writeSync" && args[2] === 0) args[3] >>= 1;
      if (step !== "writeFileSync") return real[step](...args);
      const half = args[1].length >> 1;
      real[step](args[0], args[1].subarray(0, half));
      before(step, args[0]);
      real[step](args[0], args[1].subarray(half));
    } finally {
      isInside = false;
    }
  };
  for (const step of STEPS) fs[step] = (...args) => run(step, ...args);
  syncBuiltinESMExports();
  try {
    work();
  } finally {
    Object.assign(fs, real);
    syncBuiltinESMExports();
  }
}
