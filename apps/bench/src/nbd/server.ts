import { once } from "node:events";
import { lstatSync, rmSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { dirname } from "node:path";
import { isCoded, systemReason, UsageError } from "@nandlab/lab/internal";
import { describeFailure } from "../cli/exit.js";
import { Channel } from "./channel.js";
import { negotiate } from "./handshake.js";
import { type Disk, ProtocolError } from "./protocol.js";
import { transmit } from "./transmission.js";

/** A port on loopback, 0 for any free one; or a Unix socket. NBD has no authentication, so there is no other choice. */
export type Address = { readonly port: number } | { readonly socket: string };

export interface NbdServer {
  readonly uri: string;
  /** When it resolves, the disk gets no more requests. */
  stop(): Promise<void>;
}

const LOOPBACK = "127.0.0.1";
const MAX_CONNECTIONS = 256;
/** Of each connection's unread requests, and of its unsent replies. */
const BUFFER_BYTES = 2 ** 20;
/** The system would cut a longer name short without a word. */
const MAX_SOCKET_PATH_BYTES = process.platform === "linux" ? 107 : 103;
/** How long a connection that is to end has to collect its last replies. */
const GRACE_MS = 250;

/** Removes a socket that a killed server left behind. Anything else at that path stays. */
async function clearSocketPath(path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH_BYTES) {
    throw new Error(`a socket's path has at most ${MAX_SOCKET_PATH_BYTES} bytes`);
  }
  lstatSync(dirname(path));
  const existing = lstatSync(path, { throwIfNoEntry: false });
  if (existing === undefined) return;
  if (!existing.isSocket()) throw new Error("it exists, and is not a socket");
  const probe = connect({ path });
  try {
    await once(probe, "connect");
    probe.resume().end();
  } catch (error) {
    if (isCoded(error) && error.code === "ECONNREFUSED") rmSync(path);
  }
}

async function listen(server: Server, address: Address): Promise<string> {
  try {
    if ("port" in address) {
      await once(server.listen(address.port, LOOPBACK), "listening");
      return `nbd://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
    }
    // Node takes a name made of digits for a port.
    const path = /^\d/.test(address.socket) ? `./${address.socket}` : address.socket;
    await clearSocketPath(path);
    await once(server.listen({ path }), "listening");
    return `nbd+unix:///?socket=${path.split("/").map(encodeURIComponent).join("/")}`;
  } catch (error) {
    const place = "port" in address ? `port ${address.port}` : `"${address.socket}"`;
    const reason = isCoded(error) && error.code === "EADDRINUSE" ? "another server is there" : systemReason(error);
    throw new UsageError("cannot-listen", `cannot listen on ${place}: ${reason}`);
  }
}

/** Whatever goes wrong on a connection ends that one only, and `warn` is told why. */
export async function startServer(disk: Disk, address: Address, warn: (text: string) => void): Promise<NbdServer> {
  const stopping = new AbortController();
  const sockets = new Set<Socket>();
  let connections = 0;

  async function attend(socket: Socket): Promise<void> {
    const number = ++connections;
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket)).on("error", () => {});
    try {
      const channel = new Channel(socket);
      if (await negotiate(channel, disk)) await transmit(channel, disk, stopping.signal);
    } catch (error) {
      const isReset = socket.destroyed && !(error instanceof ProtocolError);
      if (!isReset && !stopping.signal.aborted)
        warn(`connection ${number} was ended: ${describeFailure(error).message}`);
    }
    socket.destroySoon();
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true, highWaterMark: BUFFER_BYTES }, attend);
  server.maxConnections = MAX_CONNECTIONS;
  server.on("drop", () => warn(`a connection was refused: the limit is ${MAX_CONNECTIONS} at once`));
  const uri = await listen(server, address);
  server.on("error", (error) => warn(`a connection could not be accepted: ${error.message}`));
  return {
    uri,
    async stop() {
      stopping.abort();
      const grace = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, GRACE_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(grace);
    },
  };
}
