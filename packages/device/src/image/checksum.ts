let madeTable: Int32Array | undefined;

/** Row k of the table is a byte followed by k zero bytes. */
function makeTable(): Int32Array {
  const table = new Int32Array(4 * 256);
  for (let entry = 0; entry < table.length; entry++) {
    let value = entry < 256 ? entry : table[entry - 256];
    for (let bit = 0; bit < 8; bit++) value = (value >>> 1) ^ (value & 1 ? 0xedb88320 : 0);
    table[entry] = value;
  }
  return table;
}

/** CRC-32 as in zlib, four bytes a step. It carries on from `previous`, the CRC of whatever came before. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  madeTable ??= makeTable();
  const table = madeTable;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = ~previous;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    const word = crc ^ view.getInt32(at, true);
    const low = table[768 + (word & 0xff)] ^ table[512 + ((word >>> 8) & 0xff)];
    crc = low ^ table[256 + ((word >>> 16) & 0xff)] ^ table[word >>> 24];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ table[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}
