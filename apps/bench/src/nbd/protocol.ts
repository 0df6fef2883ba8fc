/** The numbers of the NBD protocol that this server uses. Everything on the wire is big-endian. */

export const Magic = {
  GREETING: 0x4e42444d41474943n,
  OPTION: 0x49484156454f5054n,
  OPTION_REPLY: 0x3e889045565a9n,
  REQUEST: 0x25609513,
  SIMPLE_REPLY: 0x67446698,
} as const;

/** The server's flags and the client's have the same bits. */
export const HandshakeFlag = { FIXED_NEWSTYLE: 1, NO_ZEROES: 2 } as const;

export const ExportFlag = {
  HAS_FLAGS: 1 << 0,
  READ_ONLY: 1 << 1,
  SEND_FLUSH: 1 << 2,
  SEND_FUA: 1 << 3,
  SEND_TRIM: 1 << 5,
  SEND_WRITE_ZEROES: 1 << 6,
  CAN_MULTI_CONN: 1 << 8,
} as const;

export const Opt = { EXPORT_NAME: 1, ABORT: 2, LIST: 3, INFO: 6, GO: 7 } as const;
export const Rep = { ACK: 1, SERVER: 2, INFO: 3, ERR_UNSUP: 2 ** 31 + 1, ERR_INVALID: 2 ** 31 + 3 } as const;
export const Info = { EXPORT: 0, BLOCK_SIZE: 3 } as const;

export const Cmd = { READ: 0, WRITE: 1, DISC: 2, FLUSH: 3, TRIM: 4, WRITE_ZEROES: 6 } as const;
export const CmdFlag = { FUA: 1, NO_HOLE: 2 } as const;
export const Errno = { OK: 0, EPERM: 1, EIO: 5, EINVAL: 22, ENOSPC: 28, ESHUTDOWN: 108 } as const;

/** What a client may assume of a server that it has not asked. */
export const MAX_PAYLOAD_BYTES = 2 ** 25;
export const MAX_OPTION_BYTES = 2 ** 16;

/** What is exported. A request is whole when its method returns, and may begin and end at any byte. */
export interface Disk {
  readonly sizeBytes: number;
  readonly pageBytes: number;
  /** Whether a trimmed range reads as zeros afterwards. */
  readonly trimsToZeros: boolean;
  isReadOnly(): boolean;
  read(offsetBytes: number, lengthBytes: number): Uint8Array;
  write(offsetBytes: number, data: Uint8Array): void;
  trim(offsetBytes: number, lengthBytes: number): void;
  writeZeroes(offsetBytes: number, lengthBytes: number): void;
  flush(): void;
}

/** The client broke the protocol, so the rest of what it sends cannot be understood. */
export class ProtocolError extends Error {
  override readonly name = "ProtocolError";
  readonly code = "nbd-protocol";
}

type Field = readonly [bytes: 2 | 4, value: number] | readonly [bytes: 8, value: number | bigint];

export function pack(...fields: Field[]): Buffer {
  const packed = Buffer.alloc(fields.reduce((sum, [bytes]) => sum + bytes, 0));
  let at = 0;
  for (const [bytes, value] of fields) {
    at = bytes === 8 ? packed.writeBigUInt64BE(BigInt(value), at) : packed.writeUIntBE(value, at, bytes);
  }
  return packed;
}
