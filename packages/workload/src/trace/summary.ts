import type { TraceFormat, TraceSource } from "./trace.js";

export interface DeviceSummary {
  name: string;
  reads: number;
  writes: number;
  trims: number;
  bytesRead: number;
  bytesWritten: number;
  bytesTrimmed: number;
  /** One past the highest byte touched. */
  maxEndOffset: number;
}

/** A trace's counts, all devices summed. */
export interface TraceSummary extends Omit<DeviceSummary, "name"> {
  format: TraceFormat;
  syncs: number;
  /** From the first request to the latest; `null` if there are no times. */
  spanSeconds: number | null;
  devices: number;
  byDevice: DeviceSummary[];
  skippedRows: number;
  warnings: string[];
}

function noRequests(): Omit<DeviceSummary, "name"> {
  return { reads: 0, writes: 0, trims: 0, bytesRead: 0, bytesWritten: 0, bytesTrimmed: 0, maxEndOffset: 0 };
}

/** Reads a trace to its end and counts what is in it. */
export function summarizeTrace(trace: TraceSource): TraceSummary {
  const devices: ReturnType<typeof noRequests>[] = [];
  const total = noRequests();
  let syncs = 0;
  let lastNs: number | undefined;
  for (let request = trace.next(); request; request = trace.next()) {
    const { kind, device, offsetBytes, lengthBytes } = request;
    devices[device] ??= noRequests();
    lastNs = request.timeNs;
    if (kind === "sync") syncs++;
    for (const counts of [total, devices[device]]) {
      counts.maxEndOffset = Math.max(counts.maxEndOffset, offsetBytes + lengthBytes);
      if (kind === "read") {
        counts.reads++;
        counts.bytesRead += lengthBytes;
      } else if (kind === "write") {
        counts.writes++;
        counts.bytesWritten += lengthBytes;
      } else if (kind === "trim") {
        counts.trims++;
        counts.bytesTrimmed += lengthBytes;
      }
    }
  }
  const { format, skippedRows, warnings, devices: names } = trace.info();
  const byDevice = devices.map((counts, device) => ({ name: names[device], ...counts }));
  const spanSeconds = lastNs === undefined ? null : lastNs / 1e9;
  return { format, ...total, syncs, spanSeconds, devices: devices.length, byDevice, skippedRows, warnings };
}
