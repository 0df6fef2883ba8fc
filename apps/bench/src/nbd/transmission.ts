import { hasStoppedWriting, isCoded } from "@nandlab/lab/internal";
import type { Channel } from "./channel.js";
import { Cmd, CmdFlag, type Disk, Errno, MAX_PAYLOAD_BYTES, Magic, ProtocolError, pack } from "./protocol.js";

const REQUEST_BYTES = 28;
const NO_DATA = new Uint8Array(0);

interface Request {
  readonly flags: number;
  readonly type: number;
  readonly cookie: bigint;
  /** Rounded if it is past 2^53, which is past any disk too. */
  readonly offsetBytes: number;
  readonly lengthBytes: number;
  readonly payload: Uint8Array;
}

async function readRequest(channel: Channel): Promise<Request> {
  const header = await channel.read(REQUEST_BYTES);
  if (header.readUInt32BE(0) !== Magic.REQUEST) throw new ProtocolError("a request has the wrong magic number");
  const type = header.readUInt16BE(6);
  const lengthBytes = header.readUInt32BE(24);
  if ((type === Cmd.READ || type === Cmd.WRITE) && lengthBytes > MAX_PAYLOAD_BYTES) {
    throw new ProtocolError(`a request of ${lengthBytes} bytes is over the limit of ${MAX_PAYLOAD_BYTES}`);
  }
  return {
    flags: header.readUInt16BE(4),
    type,
    cookie: header.readBigUInt64BE(8),
    offsetBytes: Number(header.readBigUInt64BE(16)),
    lengthBytes,
    payload: type === Cmd.WRITE ? await channel.read(lengthBytes) : NO_DATA,
  };
}

/** The error that the protocol prescribes for a request that must not reach the disk, or OK. */
function refusalOf({ flags, type, offsetBytes, lengthBytes }: Request, disk: Disk): number {
  if (!Object.values<number>(Cmd).includes(type)) return Errno.EINVAL;
  if (flags & ~(CmdFlag.FUA | (type === Cmd.WRITE_ZEROES ? CmdFlag.NO_HOLE : 0))) return Errno.EINVAL;
  if (type === Cmd.FLUSH || offsetBytes + lengthBytes <= disk.sizeBytes) return Errno.OK;
  return type === Cmd.WRITE || type === Cmd.WRITE_ZEROES ? Errno.ENOSPC : Errno.EINVAL;
}

function execute({ flags, type, offsetBytes, lengthBytes, payload }: Request, disk: Disk): [number, Uint8Array] {
  let isFlushing = false;
  try {
    if (type !== Cmd.FLUSH && lengthBytes > 0) {
      if (type === Cmd.READ) return [Errno.OK, disk.read(offsetBytes, lengthBytes)];
      if (type === Cmd.WRITE) disk.write(offsetBytes, payload);
      else if (type === Cmd.TRIM || (disk.trimsToZeros && !(flags & CmdFlag.NO_HOLE)))
        disk.trim(offsetBytes, lengthBytes);
      else disk.writeZeroes(offsetBytes, lengthBytes);
    }
    isFlushing = type === Cmd.FLUSH || (flags & CmdFlag.FUA) !== 0;
    if (isFlushing) disk.flush();
    return [Errno.OK, NO_DATA];
  } catch (error) {
    if (!isCoded(error)) throw error;
    // A write that is refused has lost nothing. A flush that fails has lost writes that were acknowledged.
    return [hasStoppedWriting(error) && !isFlushing ? Errno.EPERM : Errno.EIO, NO_DATA];
  }
}

/** Serves requests in the order they come, with simple replies, until the client leaves. */
export async function transmit(channel: Channel, disk: Disk, stopping: AbortSignal): Promise<void> {
  while (await channel.hasMore()) {
    const request = await readRequest(channel);
    if (request.type === Cmd.DISC) return;
    const refusal = stopping.aborted ? Errno.ESHUTDOWN : refusalOf(request, disk);
    const [errno, data] = refusal === Errno.OK ? execute(request, disk) : [refusal, NO_DATA];
    await channel.send(pack([4, Magic.SIMPLE_REPLY], [4, errno], [8, request.cookie]), data);
  }
}
