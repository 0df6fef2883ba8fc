/** How a trace gets to a worker: through Redis, as a list of chunks under its hash, or from the worker's own disk. */
import { randomUUID } from "node:crypto";
import { createReadStream, mkdtempSync, rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { hostname, tmpdir } from "node:os";
import { basename, join } from "node:path";
import { formatBytes, RunError } from "@nandlab/lab/internal";
import type { Redis } from "ioredis";
import { describeFile } from "../inputs.js";
import type { TraceFile } from "../job.js";
import { PREFIX } from "./link.js";

const CHUNK_BYTES = 2 ** 20;
const KEEP_SECONDS = 3600;

const keyOf = ({ sha256 }: TraceFile): string => `${PREFIX}:trace:${sha256}`;

/** Puts the trace in Redis if it is not there, and keeps it there for another hour. No worker sees a part of it. */
export async function offerTrace(client: Redis, trace: TraceFile): Promise<void> {
  if (await client.expire(keyOf(trace), KEEP_SECONDS)) return;
  const partial = `${PREFIX}:upload:${randomUUID()}`;
  const push = async (chunk: Buffer): Promise<void> => {
    await client.rpush(partial, chunk);
    await client.expire(partial, KEEP_SECONDS);
  };
  await push(Buffer.alloc(0));
  for await (const chunk of createReadStream(trace.path, { highWaterMark: CHUNK_BYTES })) await push(chunk);
  await client.rename(partial, keyOf(trace));
}

async function isSame(path: string, { sha256 }: TraceFile): Promise<boolean> {
  return (await describeFile("trace", path).catch(() => undefined))?.sha256 === sha256;
}

/** A worker's traces. A file is used only if it has the hash that the job names. */
export class TraceShelf {
  private readonly found = new Map<string, Promise<string>>();
  private downloads: string | undefined;

  constructor(
    private readonly client: Redis,
    private readonly folders: readonly string[],
  ) {}

  pathOf(trace: TraceFile): Promise<string> {
    const path = this.found.get(trace.sha256) ?? this.find(trace);
    this.found.set(trace.sha256, path);
    path.catch(() => this.found.delete(trace.sha256));
    return path;
  }

  close(): void {
    if (this.downloads !== undefined) rmSync(this.downloads, { recursive: true, force: true });
  }

  private async find(trace: TraceFile): Promise<string> {
    for (const folder of this.folders) {
      const path = join(folder, basename(trace.path));
      if (await isSame(path, trace)) return path;
    }
    const chunks = await this.client.llen(keyOf(trace));
    if (chunks > 0) {
      const path = await this.download(trace, chunks);
      if (await isSame(path, trace)) return path;
    }
    const what = `${trace.path} (${formatBytes(trace.sizeBytes)}, SHA-256 ${trace.sha256.slice(0, 12)}…)`;
    const cure = "copy it to a folder that the worker's --traces names, or raise the sweep's --send-limit";
    throw new RunError("missing-trace", `the worker on ${hostname()} lacks the trace ${what}: ${cure}`);
  }

  private async download(trace: TraceFile, chunks: number): Promise<string> {
    this.downloads ??= mkdtempSync(join(tmpdir(), "nandlab-worker-"));
    const path = join(this.downloads, randomUUID());
    const file = await open(path, "w");
    try {
      for (let index = 0; index < chunks; index++) {
        await file.appendFile((await this.client.lindexBuffer(keyOf(trace), index)) ?? "");
      }
    } finally {
      await file.close();
    }
    return path;
  }
}
