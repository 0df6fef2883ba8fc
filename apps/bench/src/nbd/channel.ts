import type { Socket } from "node:net";
import { ProtocolError } from "./protocol.js";

/** A socket as whole messages. It takes in only what is asked for, so a client that runs ahead is held back. */
export class Channel {
  private readonly chunks: AsyncIterator<Buffer>;
  private unread: Buffer = Buffer.alloc(0);

  constructor(private readonly socket: Socket) {
    this.chunks = socket.iterator({ destroyOnReturn: false });
  }

  /** Waits for the next message to begin. False if the client has left instead. */
  async hasMore(): Promise<boolean> {
    if (this.unread.length > 0) return !this.socket.destroyed;
    const { done, value } = await this.chunks.next();
    if (!done) this.unread = value;
    return !done;
  }

  async read(lengthBytes: number): Promise<Buffer> {
    if (this.unread.length >= lengthBytes) return this.take(lengthBytes);
    const message = Buffer.allocUnsafe(lengthBytes);
    for (let filled = 0; filled < lengthBytes; ) {
      if (!(await this.hasMore())) throw new ProtocolError("it left in the middle of a message");
      filled += this.take(lengthBytes - filled).copy(message, filled);
    }
    return message;
  }

  /** Waits while the client is not reading, so that replies cannot pile up in memory. */
  async send(...parts: Uint8Array[]): Promise<void> {
    const { socket } = this;
    socket.cork();
    for (const part of parts) socket.write(part);
    socket.uncork();
    if (!socket.writableNeedDrain) return;
    await new Promise<void>((resolve) => {
      const go = (): void => {
        socket.off("drain", go).off("close", go);
        resolve();
      };
      socket.on("drain", go).on("close", go);
    });
  }

  private take(mostBytes: number): Buffer {
    const taken = this.unread.subarray(0, mostBytes);
    this.unread = this.unread.subarray(taken.length);
    return taken;
  }
}
