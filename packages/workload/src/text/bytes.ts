/** Bytes pulled a piece at a time, from a file, a pipe or memory. */
export interface ByteStream {
  /** The next piece, never empty and valid until the next call; `undefined` at the end. */
  read(): Uint8Array | undefined;
  close(): void;
}

export const PIECE_BYTES = 65_536;

export function streamOfBytes(bytes: Uint8Array): ByteStream {
  let position = 0;
  return {
    read() {
      if (position >= bytes.length) return undefined;
      position += PIECE_BYTES;
      return bytes.subarray(position - PIECE_BYTES, position);
    },
    close() {},
  };
}

/** The first `leastBytes` or more of a stream, however a pipe cuts them up, and a stream that still begins with them. */
export function peek(stream: ByteStream, leastBytes: number): { head: Uint8Array; stream: ByteStream } {
  let head = new Uint8Array(0);
  while (head.length < leastBytes) {
    const piece = stream.read();
    if (!piece) return { head, stream: { read: streamOfBytes(head).read, close: () => stream.close() } };
    const longer = new Uint8Array(head.length + piece.length);
    longer.set(head);
    longer.set(piece, head.length);
    head = longer;
  }
  const again = streamOfBytes(head);
  return { head, stream: { read: () => again.read() ?? stream.read(), close: () => stream.close() } };
}
