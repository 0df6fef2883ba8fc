import { formatCount } from "@nandlab/lab/internal";
import type { SingleBar } from "cli-progress";

export interface Progress {
  /** `total` is left out where it is not known, as for a streamed trace. */
  update(label: string, done: number, total?: number): void;
  /** Clears the line. Call it before printing anything else. */
  stop(): void;
}

const BAR_WIDTH = 24;

function progressLine(label: string, done: number, total: number | undefined): string {
  if (!total) return `${label}  ${formatCount(done)}`;
  const share = Math.min(done / total, 1);
  const bar = "█".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
  return `${bar} ${String(Math.floor(share * 100)).padStart(3)}%  ${label}  ${formatCount(done)} of ${formatCount(total)}`;
}

/** A progress line on standard error. It is silent unless that is a terminal. */
export async function startProgress(): Promise<Progress> {
  if (!process.stderr.isTTY) return { update: () => {}, stop: () => {} };
  const { default: library } = await import("cli-progress");
  let bar: SingleBar | undefined;
  return {
    update(label, done, total) {
      const payload = { line: progressLine(label, done, total) };
      if (bar === undefined) {
        bar = new library.SingleBar({
          format: "{line}",
          stream: process.stderr,
          clearOnComplete: true,
          linewrap: true,
        });
        bar.start(Number.MAX_SAFE_INTEGER, done, payload);
      }
      bar.update(done, payload);
    },
    stop() {
      bar?.stop();
      bar = undefined;
    },
  };
}
