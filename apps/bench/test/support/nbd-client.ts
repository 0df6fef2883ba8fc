/** A bare NBD client, written from the protocol document. It shares no constant with the server. */
import { connect } from "node:net";
import { onTestFinished, vi } from "vitest";
import { spawnNandlab } from "./nandlab.js";

export const [READ, WRITE, DISC, FLUSH, TRIM, WRITE_ZEROES] = [0, 1, 2, 3, 4, 6];
export const [FUA, NO_HOLE] = [1, 2];
export const [EPERM, EIO, EINVAL, ENOSPC, ESHUTDOWN] = [1, 5, 22, 28, 108];

export const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const number = (bytes: number, value: number | bigint) => hex(value.toString(16).padStart(2 * bytes, "0"));

export function requestBytes(type: number, offset: number | bigint, length: number, flags = 0, cookie = 7n) {
  const fields = [number(2, flags), number(2, type), number(8, cookie), number(8, offset), number(4, length)];
  return Buffer.concat([hex("25609513"), ...fields]);
}

export function dial(uri: string) {
  const url = new URL(uri);
  const path = url.searchParams.get("socket");
  const socket = path ? connect({ path }) : connect(Number(url.port), url.hostname);
  onTestFinished(() => void socket.destroy());
  const closed = new Promise<void>((resolve) => socket.on("error", () => {}).on("close", () => resolve()));

  let wake = () => {};
  socket.on("readable", () => wake()).on("close", () => wake());

  async function receive(length: number): Promise<Buffer> {
    if (length === 0) return Buffer.alloc(0);
    for (;;) {
      const bytes = socket.read(length);
      if (bytes?.length === length) return bytes;
      if (bytes || socket.destroyed) throw new Error("closed");
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }

  async function greet(flags = 3) {
    const greeting = await receive(18);
    socket.write(number(4, flags));
    return greeting;
  }

  function sendOption(code: number, data = Buffer.alloc(0)) {
    socket.write(Buffer.concat([Buffer.from("IHAVEOPT"), number(4, code), number(4, data.length), data]));
  }

  /** The replies up to the final one, each as its type and data in hex. */
  async function option(code: number, data?: Buffer) {
    sendOption(code, data);
    const replies: string[] = [];
    for (;;) {
      const header = await receive(20);
      if (!header.subarray(0, 12).equals(Buffer.concat([hex("0003e889045565a9"), number(4, code)]))) {
        throw new Error(`bad reply ${header.toString("hex")}`);
      }
      const type = header.readUInt32BE(12);
      replies.push(`${type.toString(16)} ${(await receive(header.readUInt32BE(16))).toString("hex")}`.trim());
      if (type !== 2 && type !== 3) return replies;
    }
  }

  async function reply(dataLength = 0) {
    const header = await receive(16);
    if (header.readUInt32BE(0) !== 0x67446698) throw new Error(`bad reply ${header.toString("hex")}`);
    const errno = header.readUInt32BE(4);
    return { errno, cookie: header.readBigUInt64BE(8), data: await receive(errno === 0 ? dataLength : 0) };
  }

  function request(type: number, offset: number | bigint = 0, what: number | Uint8Array = 0, flags = 0) {
    socket.write(requestBytes(type, offset, typeof what === "number" ? what : what.length, flags));
    if (typeof what !== "number") socket.write(what);
    return reply(type === READ ? Number(what) : 0);
  }

  const ended = () => {
    socket.removeAllListeners("readable").on("data", () => {});
    setImmediate(() => socket.resume());
    return closed;
  };
  return { socket, receive, greet, sendOption, option, reply, request, ended };
}

/** A client that is past the handshake. */
export async function attach(uri: string) {
  const client = dial(uri);
  await client.greet();
  const [info] = await client.option(7, hex("00000000 0000"));
  const described = hex(info.slice(2));
  return { ...client, size: Number(described.readBigUInt64BE(2)), flags: described.readUInt16BE(10) };
}

/** Starts the built `nandlab serve --json`, and waits until it listens. */
export async function startServe(...args: string[]) {
  const { child, output, finished } = spawnNandlab(["serve", "--json", ...args]);
  const uri = await Promise.race([
    vi.waitUntil(() => / at (nbd\S+)\n/.exec(output.stderr)?.[1], { timeout: 120_000 }),
    finished.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ]);
  async function stop(signal: NodeJS.Signals = "SIGINT") {
    child.kill(signal);
    const { code, stdout, stderr } = await finished;
    return { code, stderr, result: stdout === "" ? undefined : JSON.parse(stdout) };
  }
  return { uri, stop, pid: child.pid };
}
