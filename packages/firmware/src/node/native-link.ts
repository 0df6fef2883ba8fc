// The pipes to native firmware. nandlab-native.c is the other end.
import { execFileSync, spawn } from "node:child_process";
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { FirmwareError } from "../contract/errors.js";

/** What the program sends: a line of a name and numbers, the first of which counts the bytes that follow the line. */
export interface Message {
  readonly name: string;
  readonly numbers: readonly number[];
  /** Valid until the next message. */
  readonly payload: Uint8Array;
}

/** A message begins with this. All else in the pipe is what the program printed, which so keeps its place. */
const MARK = Buffer.from("\0nl ");
const NEWLINE = 0x0a;
const BUFFER_BYTES = 2 ** 21;
const ORDER_HEADER_BYTES = 16;

/**
 * Starts the program for each line on descriptor 5, and reports how it ended. Node itself could not learn that without
 * returning to its event loop. The descriptor closes however we end, which ends the loop.
 */
const SUPERVISOR = `while read -r _ <&5; do
  eval "$2"' "$1"' 5<&-
  printf '\\000nl exit 0 %d\\n' $? >&4
done`;

/** Both ends of new pipes that block, unlike those of `spawn`. */
function openPipes(count: number): { read: number; write: number }[] {
  const folder = mkdtempSync(join(tmpdir(), "nandlab-"));
  try {
    const paths = Array.from({ length: count }, (_, index) => join(folder, String(index)));
    execFileSync("mkfifo", paths);
    return paths.map((path) => {
      const both = openSync(path, constants.O_RDWR);
      const ends = { read: openSync(path, "r"), write: openSync(path, "w") };
      closeSync(both);
      return ends;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Runs a program again and again, and talks to it synchronously. */
export class NativeLink {
  private readonly orders: number;
  private readonly messages: number;
  private readonly starts: number;
  private readonly buffer = Buffer.alloc(BUFFER_BYTES);
  private readonly header = Buffer.alloc(ORDER_HEADER_BYTES);
  private unread = this.buffer.subarray(0, 0);

  /** `wrapper` is a shell command that the path is appended to. It gets the terminal. */
  constructor(path: string, wrapper: string, hangSeconds: number) {
    const [orders, messages, starts] = openPipes(3);
    this.orders = orders.write;
    this.messages = messages.read;
    this.starts = starts.write;
    const theirs = [orders.read, messages.write, starts.read];
    const terminal = wrapper === "" ? (["ignore", messages.write, messages.write] as const) : [0, 2, 2];
    spawn("/bin/sh", ["-c", SUPERVISOR, "sh", path, wrapper], {
      stdio: [...terminal, ...theirs],
      env: { ...process.env, NANDLAB_ALARM_SECONDS: String(Math.ceil(hangSeconds)) },
      // Ctrl-C is for us, unless a debugger needs the terminal.
      detached: wrapper === "",
    })
      .on("error", () => {})
      .unref();
    for (const descriptor of theirs) closeSync(descriptor);
  }

  startProgram(): void {
    this.write(this.starts, Buffer.of(NEWLINE));
  }

  send(order: number, value: number | bigint, payload: Uint8Array): void {
    this.header.writeUInt32LE(order, 0);
    this.header.writeUInt32LE(payload.length, 4);
    this.header.writeBigInt64LE(BigInt(value), 8);
    this.write(this.orders, Buffer.concat([this.header, payload]));
  }

  /** Waits for the next message. What is printed before it goes to `print`. */
  receive(print: (bytes: Uint8Array) => void): Message {
    for (; ; this.fill()) {
      const mark = this.unread.indexOf(MARK);
      const text = this.take(mark >= 0 ? mark : Math.max(0, this.unread.length - MARK.length + 1));
      if (text.length > 0) print(text);
      const end = mark < 0 ? -1 : this.unread.indexOf(NEWLINE);
      if (end < 0) continue;
      const [name, ...words] = this.unread.toString("latin1", MARK.length, end).split(" ");
      const [length, ...numbers] = words.map(Number);
      if (this.unread.length < end + 1 + length) continue;
      this.take(end + 1);
      return { name, numbers, payload: this.take(length || 0) };
    }
  }

  close(): void {
    for (const descriptor of [this.orders, this.messages, this.starts]) closeSync(descriptor);
  }

  private take(count: number): Buffer {
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return taken;
  }

  private fill(): void {
    const kept = this.unread.copy(this.buffer);
    const count = uninterrupted(() => readSync(this.messages, this.buffer, kept, BUFFER_BYTES - kept, null));
    if (count === 0) throw linkLost();
    this.unread = this.buffer.subarray(0, kept + count);
  }

  private write(descriptor: number, bytes: Uint8Array): void {
    try {
      for (let sent = 0; sent < bytes.length; ) sent += uninterrupted(() => writeSync(descriptor, bytes, sent));
    } catch {
      throw linkLost();
    }
  }
}

function linkLost(): FirmwareError {
  return new FirmwareError("crashed", "the shell that runs the program has ended");
}

function uninterrupted(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EINTR") throw error;
    }
  }
}
