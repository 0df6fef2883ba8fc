import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Request, type RequestSource, WorkloadError } from "@nandlab/workload";
import { expect, onTestFinished } from "vitest";

export const KiB = 1024;
export const MiB = 1024 * KiB;

/** Copies of a source's requests. Each takes `stepNs` of simulated time. */
export function drain(source: RequestSource, { most = 1e6, stepNs = 0 } = {}): Request[] {
  const requests: Request[] = [];
  while (requests.length < most) {
    const request = source.next(requests.length * stepNs);
    if (!request) break;
    requests.push({ ...request });
  }
  return requests;
}

export function brief({ kind, offsetBytes, lengthBytes }: Request): string {
  return kind === "sync" ? kind : `${kind} ${offsetBytes}+${lengthBytes}`;
}

export function tally<T>(items: readonly T[]): Map<T, number> {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}

/** Expects `count` of `total` to be within four standard deviations of `share`. */
export function expectShare(count: number, total: number, share: number): void {
  expect(Math.abs(count - total * share)).toBeLessThanOrEqual(4 * Math.sqrt(total * share * (1 - share)));
}

export function errorOf(work: () => unknown): WorkloadError {
  try {
    work();
  } catch (error) {
    if (error instanceof WorkloadError) return error;
    throw error;
  }
  throw new Error("nothing was thrown");
}

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "nandlab-workload-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(contents: string | Uint8Array, name = "file", folder = scratchFolder()): string {
  writeFileSync(join(folder, name), contents);
  return join(folder, name);
}

/** The same three requests, 1.5 s and 0.5 s apart, in every format. */
export const REQUESTS = ["write 1048576+4096", "read 8192+512", "write 5368709120+65536"];
export const TIMES_NS = [0, 1.5e9, 2e9];
const HASH = "00112233445566778899aabbccddeeff";
export const SAMPLES = [
  {
    format: "msr",
    separator: ",",
    rows: [
      "130000000000000001 web 0 Write 1048576 4096 91",
      "130000000015000001 web 1 Read 8192 512 17",
      "130000000020000001 web 0 Write 5368709120 65536 250",
    ],
  },
  {
    format: "spc",
    separator: ",",
    rows: ["3 2048 4096 w 0.250000", "1 16 512 R 1.750000 extra", "3 10485760 65536 W 2.250000"],
  },
  { format: "ascii", separator: " ", rows: ["7000 2 2048 8 0", "1500007000 0 16 1 1", "2000007000 2 10485760 128 0"] },
  { format: "ascii", separator: "\t", rows: ["0.500 2 2048 8 a", "1500.500 0 16 1 1b", "2000.500 2 10485760 128 10"] },
  {
    format: "alibaba",
    separator: ",",
    rows: [
      "9 W 1048576 4096 1600000000000000",
      "4 R 8192 512 1600000001500000",
      "9 W 5368709120 65536 1600000002000000",
    ],
  },
  {
    format: "tencent",
    separator: ",",
    rows: ["1600000000 2048 8 1 77", "1600000001 16 1 0 1200", "1600000002 10485760 128 1 77"],
    timesNs: [0, 1e9, 2e9],
  },
  {
    format: "nexus5",
    separator: "\t\t",
    rows: [
      "2048 8 4096 5 1400000000.000000001 1400000000.1 1400000000.2 1400000000.3",
      "16 1 512 4 1400000001.500000001 1400000001.6 1400000001.7 1400000001.8",
      "10485760 128 65536 1 1400000002.000000001 1400000002.1 1400000002.2 1400000002.3",
    ],
  },
  {
    format: "fiu",
    separator: " ",
    rows: [
      `5000 31 mail 2048 8 W 8 0 ${HASH}`,
      `1500005000 7 cat 16 1 R 8 16 ${HASH}`,
      `2000005000 31 mail 10485760 128 W 8 0 ${HASH}`,
    ],
  },
  {
    format: "systor",
    separator: ",",
    rows: [
      "1500000000.25 0.001 W 2 1048576 4096",
      "1500000001.75 0.002 R 0 8192 512",
      "1500000002.25 0.004 W 2 5368709120 65536",
    ],
  },
  {
    format: "blkparse",
    separator: "  ",
    rows: [
      "8,0 0 1 0.250000000 55 D W 2048 + 8 [db]",
      "8,0 0 2 0.250100000 0 C W 2048 + 8 [0]",
      "8,16 1 1 1.750000000 56 D RA 16 + 1 [cat]",
      "8,0 0 3 2.250000000 55 D WS 10485760 + 128 [db]",
    ],
  },
  {
    format: "fio",
    separator: " ",
    first: "fio version 3 iolog",
    rows: [
      "5 a.img add",
      "9 a.img open",
      "20 a.img write 1048576 4096",
      "1500020 b.img read 8192 512",
      "2000020 a.img write 5368709120 65536",
    ],
  },
];

export type Sample = (typeof SAMPLES)[number];

export function textOf(sample: Sample, separator = sample.separator, cell = (text: string) => text): string {
  const rows = sample.rows.map((row) => row.split(" ").map(cell).join(separator));
  return `${[...(sample.first ? [sample.first] : []), ...rows].join("\n")}\n`;
}
