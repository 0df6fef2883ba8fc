import { closeSync, openSync, readSync, statSync } from "node:fs";
import { WorkloadError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { type ByteStream, PIECE_BYTES, peek } from "../text/bytes.js";
import { decoderFor, SNIFF_BYTES } from "../text/decode.js";

const STANDARD_INPUT = "-";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EISDIR: "this is a folder, not a file",
  EACCES: "there is no permission to read it",
};

export function displayName(path: string): string {
  return path === STANDARD_INPUT ? "standard input" : path;
}

/** False for standard input and pipes, which can be read only once. */
export function canReadAgain(path: string): boolean {
  try {
    return path !== STANDARD_INPUT && statSync(path).isFile();
  } catch (error) {
    throw cannotRead(error, path);
  }
}

function cannotRead(error: unknown, path: string): WorkloadError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  return new WorkloadError("cannot-read", REASONS[code] ?? message, { file: displayName(path) });
}

function readWaiting(descriptor: number, buffer: Uint8Array, path: string): number {
  for (;;) {
    try {
      return readSync(descriptor, buffer);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      // Windows reports the end of a pipe as an error.
      if (code === "EOF") return 0;
      if (code !== "EAGAIN" && code !== "EINTR") throw cannotRead(error, path);
      // A non-blocking pipe whose writer is behind.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

export function streamOfFile(path: string): ByteStream {
  let descriptor: number | undefined;
  try {
    descriptor = path === STANDARD_INPUT ? 0 : openSync(path, "r");
  } catch (error) {
    throw cannotRead(error, path);
  }
  const buffer = new Uint8Array(PIECE_BYTES);
  const close = () => {
    if (descriptor !== undefined && path !== STANDARD_INPUT) closeSync(descriptor);
    descriptor = undefined;
  };
  const read = () => {
    const count = descriptor === undefined ? 0 : readWaiting(descriptor, buffer, path);
    if (count > 0) return buffer.subarray(0, count);
    close();
    return undefined;
  };
  return { read, close };
}

/**
 * A whole text file, however it was saved: UTF-8 or UTF-16, with or without a byte-order mark. Lines end in "\n".
 * `-` is standard input. Throws `WorkloadError` if the file cannot be read, is not text or is larger than 16 MiB.
 */
export function readTextFile(path: string): string {
  const file = displayName(path);
  const raw = streamOfFile(path);
  try {
    const { head, stream } = peek(raw, SNIFF_BYTES);
    const decoder = decoderFor(head, file);
    let text = "";
    let bytes = 0;
    for (let piece = stream.read(); piece; piece = stream.read()) {
      bytes += piece.length;
      if (bytes > LIMITS.textFileBytes) {
        const cause = `the file is larger than the limit of ${LIMITS.textFileBytes / 2 ** 20} MiB`;
        throw new WorkloadError("past-limit", cause, { file });
      }
      text += decoder.decode(piece, { stream: true });
    }
    return (text + decoder.decode()).replace(/\r\n?/g, "\n");
  } finally {
    raw.close();
  }
}
