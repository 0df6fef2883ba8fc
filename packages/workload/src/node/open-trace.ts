import type { TraceOptions, TraceSource } from "../trace/trace.js";
import { readTrace } from "../trace/trace-reader.js";
import { canReadAgain, displayName, streamOfFile } from "./files.js";
import { gunzipIfPacked } from "./gunzip.js";

/** Streams the trace in a file, plain or gzip, or on standard input if `path` is `-`. */
export function openTrace(path: string, options: TraceOptions = {}): TraceSource {
  const name = displayName(path);
  const open = () => {
    const raw = streamOfFile(path);
    try {
      return gunzipIfPacked(raw, name);
    } catch (error) {
      raw.close();
      throw error;
    }
  };
  return readTrace({ name, open, repeatable: canReadAgain(path) }, options);
}
