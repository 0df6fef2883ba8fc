import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";

/** What came of a request. `stderr` is the end of what the model has written there. */
export type Answer =
  | { readonly kind: "line" | "unasked" | "endless"; readonly text: string }
  | { readonly kind: "gone"; readonly how: string; readonly stderr: string }
  | { readonly kind: "silence" };

/** Twice the longest reply: a 64 KiB page in hex, even with spaces between the bytes. */
const MAX_LINE_CHARACTERS = 400_000;
const GRACE_MS = 500;
const THREAD_START_MS = 60_000;

/**
 * Runs the command in a process group of its own, beside a watcher that kills that group once descriptor 3 closes.
 * The system closes it however we end, so not even a hung model outlives us.
 */
const WATCHED = '(read _ <&3; kill -s KILL 0) </dev/null >/dev/null 2>&1 &\nexec /bin/sh -c "$1" 3<&-';

/**
 * Node cannot read a pipe synchronously with a time-out, so a thread owns the pipes while the caller sleeps on a
 * shared counter. It is kept as text so that it needs no file of its own, however this package is bundled.
 */
const RELAY = `
const { spawn } = require("node:child_process");
const { writeSync } = require("node:fs");
const { port, posted, command, echoStderr } = require("node:worker_threads").workerData;
const post = (answer) => {
  port.postMessage(answer);
  Atomics.add(posted, 0, 1);
  Atomics.notify(posted, 0);
};
const child = process.platform === "win32"
  ? spawn(command, { shell: true })
  : spawn("/bin/sh", ["-c", ${JSON.stringify(WATCHED)}, "sh", command], { detached: true, stdio: ["pipe", "pipe", "pipe", "pipe"] });
let buffer = "", stderr = "", asked = false, over = false;
const finish = (answer) => {
  if (!over) post(answer);
  over = true;
};
const gone = (how, afterMs) => setTimeout(() => finish({ kind: "gone", how, stderr }), afterMs);
child.on("error", (error) => gone("could not be started (" + error.message + ")", 0));
child.on("exit", (code, signal) => gone(signal ? "was killed by " + signal : "exited with code " + code, 50));
child.stdin.on("error", () => {});
child.stdout.on("end", () => gone("closed its standard output", ${GRACE_MS}));
child.stderr.setEncoding("utf8").on("data", (text) => {
  stderr = (stderr + text).slice(-2000);
  try { if (echoStderr) writeSync(2, text); } catch {}
});
child.stdout.setEncoding("latin1").on("data", (chunk) => {
  if (over) return;
  const lines = (buffer + chunk).split("\\n");
  buffer = lines.pop();
  for (const text of lines.map((line) => line.trim()).filter(Boolean)) {
    if (!asked) return finish({ kind: "unasked", text });
    asked = false;
    post({ kind: "line", text });
  }
  if (buffer.length > ${MAX_LINE_CHARACTERS}) finish({ kind: "endless", text: buffer });
});
port.on("message", (request) => {
  if (request !== null) {
    asked = true;
    return child.stdin.write(request + "\\n");
  }
  const stop = () => {
    for (const stream of child.stdio) stream.destroy();
    if (process.platform === "win32") child.kill();
    post({ kind: "stopped" });
    port.close();
  };
  child.stdin.end();
  if (child.exitCode !== null || child.signalCode !== null || child.pid === undefined) return stop();
  const timer = setTimeout(() => { child.off("exit", done); stop(); }, ${GRACE_MS});
  const done = () => { clearTimeout(timer); stop(); };
  child.once("exit", done);
});
post({ kind: "started" });
`;

type Message = Answer | { readonly kind: "started" | "stopped" };

/** A child process that answers one line to each line, asked synchronously. */
export class ModelProcess {
  private readonly port: MessagePort;
  private readonly posted = new Int32Array(new SharedArrayBuffer(4));
  private received = 0;

  constructor(command: string, echoStderr: boolean) {
    const { port1, port2 } = new MessageChannel();
    this.port = port1;
    const workerData = { port: port2, posted: this.posted, command, echoStderr };
    new Worker(RELAY, { eval: true, execArgv: [], workerData, transferList: [port2] }).unref();
    this.receive(THREAD_START_MS);
  }

  ask(request: string, timeoutMs: number): Answer {
    this.port.postMessage(request);
    return this.receive(timeoutMs) as Answer;
  }

  /** Closes the model's input, gives it a moment to leave, and then kills it with all that it started. */
  stop(): void {
    this.port.postMessage(null);
    let message: Message;
    do message = this.receive(10 * GRACE_MS);
    while (message.kind !== "stopped" && message.kind !== "silence");
    this.port.close();
  }

  private receive(timeoutMs: number): Message {
    // A notification for the message before may come late, so a wake-up alone proves nothing.
    while (Atomics.load(this.posted, 0) === this.received) {
      if (Atomics.wait(this.posted, 0, this.received, timeoutMs) === "timed-out") return { kind: "silence" };
    }
    this.received = (this.received + 1) | 0;
    return receiveMessageOnPort(this.port)?.message;
  }
}
