import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { vi } from "vitest";
import { scratchFolder, spawnNandlab } from "./nandlab.js";

export const SMALL = { blocks: 48, fidelity: "timing", ops: 2000 };

export const until = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 170_000, interval: 20 });

export function traceText(rows: number, stride = 7): string {
  const row = (index: number) =>
    `${128166372000000000n + BigInt(index * 1e5)},host,0,Write,${((index * stride) % 500) * 4096},4096,100\n`;
  return Array.from({ length: rows }, (_, index) => row(index)).join("");
}

/** A scratch folder with these files, in which the built `nandlab sweep sweep.json` runs. */
export function sweepFolder(files: Record<string, string | object>) {
  const folder = scratchFolder();
  const write = (name: string, contents: string | object) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof contents === "string" ? contents : JSON.stringify(contents));
  };
  for (const [name, contents] of Object.entries(files)) write(name, contents);
  const read = (name: string) => readFileSync(join(folder, name), "utf8");
  const start = (...args: string[]) => spawnNandlab(["sweep", "sweep.json", ...args], { cwd: folder });
  return {
    folder,
    write,
    read,
    start,
    sweep: (...args: string[]) => start(...args).finished,
    outputs: (out: string) => ["results.csv", "results.json", "report.html"].map((name) => read(join(out, name))),
    journaled(out: string) {
      const journal = join(out, "journal.jsonl");
      return existsSync(join(folder, journal)) ? read(journal).split("\n").length - 2 : 0;
    },
  };
}
