import { SECTOR_BYTES } from "@nandlab/workload";
import type { Channel } from "./channel.js";
import {
  type Disk,
  ExportFlag,
  HandshakeFlag,
  Info,
  MAX_OPTION_BYTES,
  MAX_PAYLOAD_BYTES,
  Magic,
  Opt,
  ProtocolError,
  pack,
  Rep,
} from "./protocol.js";

const SERVER_FLAGS = HandshakeFlag.FIXED_NEWSTYLE | HandshakeFlag.NO_ZEROES;
const OPTION_HEADER_BYTES = 16;
const OLD_PADDING_BYTES = 124;

function sizeAndFlags(disk: Disk): Buffer {
  // All connections share one FTL, so a flush on one covers the writes of all.
  const { HAS_FLAGS, READ_ONLY, SEND_FLUSH, SEND_FUA, SEND_TRIM, SEND_WRITE_ZEROES, CAN_MULTI_CONN } = ExportFlag;
  const flags = HAS_FLAGS | SEND_FLUSH | SEND_FUA | SEND_TRIM | SEND_WRITE_ZEROES | CAN_MULTI_CONN;
  return pack([8, disk.sizeBytes], [2, disk.isReadOnly() ? flags | READ_ONLY : flags]);
}

function blockSizes({ pageBytes }: Disk): Buffer {
  // The preferred size must be a power of two, and a page need not be.
  const preferredBytes = pageBytes & -pageBytes;
  return pack([2, Info.BLOCK_SIZE], [4, SECTOR_BYTES], [4, preferredBytes], [4, MAX_PAYLOAD_BYTES]);
}

/** The data of INFO and GO: a name and a list of requests, each after its length. */
function isExportQuery(data: Buffer): boolean {
  if (data.length < 6) return false;
  const nameEnd = 4 + data.readUInt32BE(0);
  return nameEnd + 2 <= data.length && nameEnd + 2 + 2 * data.readUInt16BE(nameEnd) === data.length;
}

/** Fixed newstyle negotiation. There is one export, under any name. Returns whether the client goes on to use it. */
export async function negotiate(channel: Channel, disk: Disk): Promise<boolean> {
  await channel.send(pack([8, Magic.GREETING], [8, Magic.OPTION], [2, SERVER_FLAGS]));
  if (!(await channel.hasMore())) return false;
  const clientFlags = (await channel.read(4)).readUInt32BE();
  if (clientFlags & ~SERVER_FLAGS) throw new ProtocolError(`it sent unknown flags, ${clientFlags.toString(16)}h`);

  while (await channel.hasMore()) {
    const header = await channel.read(OPTION_HEADER_BYTES);
    if (header.readBigUInt64BE(0) !== Magic.OPTION) throw new ProtocolError("an option has the wrong magic number");
    const option = header.readUInt32BE(8);
    const lengthBytes = header.readUInt32BE(12);
    if (lengthBytes > MAX_OPTION_BYTES) {
      throw new ProtocolError(`an option of ${lengthBytes} bytes is over the limit of ${MAX_OPTION_BYTES}`);
    }
    const data = await channel.read(lengthBytes);
    const reply = (type: number, body: Buffer = Buffer.alloc(0)): Promise<void> =>
      channel.send(pack([8, Magic.OPTION_REPLY], [4, option], [4, type], [4, body.length]), body);

    switch (option) {
      case Opt.EXPORT_NAME:
        await channel.send(
          sizeAndFlags(disk),
          Buffer.alloc(clientFlags & HandshakeFlag.NO_ZEROES ? 0 : OLD_PADDING_BYTES),
        );
        return true;
      case Opt.ABORT:
        await reply(Rep.ACK);
        return false;
      case Opt.LIST:
        if (lengthBytes === 0) await reply(Rep.SERVER, pack([4, 0]));
        await reply(lengthBytes === 0 ? Rep.ACK : Rep.ERR_INVALID);
        break;
      case Opt.INFO:
      case Opt.GO:
        if (!isExportQuery(data)) {
          await reply(Rep.ERR_INVALID);
          break;
        }
        await reply(Rep.INFO, Buffer.concat([pack([2, Info.EXPORT]), sizeAndFlags(disk)]));
        await reply(Rep.INFO, blockSizes(disk));
        await reply(Rep.ACK);
        if (option === Opt.GO) return true;
        break;
      default:
        await reply(Rep.ERR_UNSUP);
    }
  }
  return false;
}
