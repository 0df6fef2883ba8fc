import type { ChipSketch } from "./description.js";
import { hexByte } from "./errors.js";

const KIB = 1024;
const BYTES_PER_MEGABIT = 128 * KIB;

const Maker = { ESMT: 0xc8, HYNIX: 0xad, MICRON: 0x2c, SAMSUNG: 0xec, SANDISK: 0x45, TOSHIBA: 0x98 } as const;
const MAKER_NAMES = new Map([
  [0x01, "Spansion"],
  [0x04, "Fujitsu"],
  [0x07, "Renesas"],
  [0x20, "ST"],
  [Maker.MICRON, "Micron"],
  [Maker.SANDISK, "SanDisk"],
  [0x89, "Intel"],
  [0x8f, "National"],
  [0x92, "Eon"],
  [Maker.TOSHIBA, "Toshiba"],
  [0x9b, "ATO"],
  [Maker.HYNIX, "Hynix"],
  [0xc2, "Macronix"],
  [Maker.ESMT, "ESMT"],
  [Maker.SAMSUNG, "Samsung"],
  [0xef, "Winbond"],
]);

/** Capacities in megabits, each with its device codes (the second ID byte) for x8 parts at any supply voltage. */
type Capacities = readonly (readonly [megabits: number, ...codes: number[]])[];
const SMALL_PAGE: Capacities = [
  [32, 0x6b, 0xe3, 0xe5],
  [64, 0xd6, 0xe6],
  [128, 0x33, 0x73],
  [256, 0x35, 0x75],
  [512, 0x36, 0x76],
  [1024, 0x39, 0x78, 0x79],
  [2048, 0x71],
];
const LARGE_PAGE: Capacities = [
  [512, 0xa0, 0xa2, 0xd0, 0xf0, 0xf2],
  [1024, 0xa1, 0xd1, 0xf1],
  [2048, 0xaa, 0xda],
  [4096, 0xac, 0xdc],
  [8192, 0xa3, 0xd3],
  [16_384, 0xa5, 0xd5],
  [32_768, 0xa7, 0xd7],
  [65_536, 0xae, 0xde],
  [131_072, 0x1a, 0x3a],
  [262_144, 0x1c, 0x3c],
  [524_288, 0x1e, 0x3e],
];

/** The chip of the 1995 paper, as the `toshiba-32mb` profile models it. */
const TOSHIBA_32MB: Partial<ChipSketch> = {
  model: "32Mb NAND",
  multiBlockErase: true,
  eccBits: 2,
  readLevels: 8,
  partialPrograms: 4,
  maxBadBlocks: 10,
  tRMaxNs: 15_000,
  tProgMaxNs: 1_500_000,
  tBersMaxNs: 30_000_000,
};

interface Layout {
  pageBytes: number;
  spareBytes: number;
  blockBytes: number;
  eccBits: number;
  eccStepBytes: number;
}

function capacityBytes(table: Capacities, code: number): number | undefined {
  const row = table.find(([, ...codes]) => codes.includes(code));
  return row && row[0] * BYTES_PER_MEGABIT;
}

/** The fourth byte as nearly every maker has used it: two bits of page size, one of spare size, two of block size. */
function classicLayout(id: Uint8Array, bitsPerCell: number): Layout | undefined {
  const sixteenBitBus = (id[3] & 0x40) !== 0;
  if (sixteenBitBus) return undefined;
  const pageBytes = KIB << (id[3] & 3);
  const sparePerSector = id[3] & 0x04 ? 16 : 8;
  const blockBytes = (64 * KIB) << ((id[3] >> 4) & 3);
  const layout = {
    pageBytes,
    spareBytes: (pageBytes / 512) * sparePerSector,
    blockBytes,
    eccBits: 4,
    eccStepBytes: 512,
  };
  return id[0] === Maker.TOSHIBA && bitsPerCell === 1 ? { ...layout, ...toshibaProcess(id, pageBytes) } : layout;
}

/** Toshiba's one-bit cells outgrew the spare size bit. The process, in the sixth byte, tells the spare size and the ECC need. */
function toshibaProcess(id: Uint8Array, pageBytes: number): Partial<Layout> {
  const correctsOnChip = (id[4] & 0x80) !== 0;
  const twoDieStack = (id[2] & 3) === 1;
  const nanometres = [undefined, undefined, undefined, undefined, 43, 32, 24, undefined][id[5] & 7];
  if (correctsOnChip) return {};
  // The 24 nm stacks end their ID before the process byte.
  if (nanometres === 24 || (twoDieStack && id[4] === 0x76 && nanometres !== 43 && nanometres !== 32)) {
    return { spareBytes: pageBytes / 16, eccBits: 8 };
  }
  if (nanometres === 32 && pageBytes === 4 * KIB) return { spareBytes: id[1] === 0xd3 ? 232 : 224 };
  return nanometres === 43 ? { eccBits: 1 } : {};
}

/** Multi-level parts of 32 Gb and more start at 2 KiB pages and use bit 7 as a third bit of block size. */
function denseLayout(id: Uint8Array): Layout | undefined {
  const pageBytes = (2 * KIB) << (id[3] & 3);
  const blockCode = ((id[3] >> 4) & 3) | ((id[3] >> 5) & 4);
  const spareCode = ((id[3] >> 2) & 3) | ((id[3] >> 4) & 4);
  const common = { pageBytes, eccBits: 40, eccStepBytes: KIB };
  if (id[0] === Maker.TOSHIBA || id[0] === Maker.SANDISK) {
    return { ...common, spareBytes: (pageBytes / 512) * 40, blockBytes: (128 * KIB) << blockCode };
  }
  if (id[0] !== Maker.HYNIX) return undefined;
  const spareBytes = pageBytes === 16 * KIB ? [1280, 1664][spareCode] : [128, 224, 448, 64, 32, 16, 640][spareCode];
  if (spareBytes === undefined) return undefined;
  const blockBytes = KIB * [128, 256, 512, 768, 1024, 2048, 4096, 8192][blockCode];
  const eccBits = Math.min(40, Math.floor((spareBytes * 8 * KIB) / pageBytes / 14));
  return { ...common, spareBytes, blockBytes, eccBits };
}

function smallPageChip(id: Uint8Array, totalBytes: number): ChipSketch {
  const pagesPerBlock = totalBytes <= 64 * BYTES_PER_MEGABIT ? 16 : 32;
  const geometry = { pageBytes: 512, spareBytes: 16, pagesPerBlock, blocks: totalBytes / 512 / pagesPerBlock };
  return id[0] === Maker.TOSHIBA && id[1] === 0x6b ? { ...geometry, ...TOSHIBA_32MB } : geometry;
}

function largePageChip(id: Uint8Array, totalBytes: number): ChipSketch | undefined {
  const bitsPerCell = ((id[2] >> 2) & 3) + 1;
  // From 16 Gb on, each maker codes its multi-level parts in its own way. A wrong guess would be worse than none.
  const makerSpecific = bitsPerCell > 1 && totalBytes >= 16_384 * BYTES_PER_MEGABIT;
  if (makerSpecific && totalBytes < 32_768 * BYTES_PER_MEGABIT) return undefined;
  const layout = makerSpecific ? denseLayout(id) : classicLayout(id, bitsPerCell);
  if (layout === undefined || layout.pageBytes < 2 * KIB) return undefined;
  const { blockBytes, ...rest } = layout;
  return {
    ...rest,
    pagesPerBlock: blockBytes / layout.pageBytes,
    blocks: Math.floor(totalBytes / blockBytes),
    bitsPerCell,
    // Some of ESMT's one-bit parts were shipped with the mark there too.
    badBlockMarkInLastPage: bitsPerCell > 1 || id[0] === Maker.ESMT,
  };
}

/**
 * What the fifth ID byte adds to a large-page chip, however that was identified: its top bit is set while a one-bit
 * part of Toshiba's or Micron's corrects its own reads. A chip with a shorter ID repeats it there, or gives filler.
 */
export function onDieEccOf(id: Uint8Array, chip: ChipSketch): Partial<ChipSketch> {
  const flagged = (id[4] & 0x80) !== 0 && id[4] !== id[0] && id[4] !== 0xff;
  const known = id[0] === Maker.TOSHIBA || (id[0] === Maker.MICRON && (id[4] & 3) === 2);
  return flagged && known && chip.pageBytes > 512 && (chip.bitsPerCell ?? 1) === 1 ? { onDieEcc: true } : {};
}

/**
 * Works a chip out from the first eight bytes of READ ID, or returns `undefined`.
 * The third byte has a bit for cache program, but makers differ in how its status works, so that is left off.
 */
export function decodeId(id: Uint8Array): ChipSketch | undefined {
  const smallBytes = capacityBytes(SMALL_PAGE, id[1]);
  const largeBytes = capacityBytes(LARGE_PAGE, id[1]);
  let sketch: ChipSketch | undefined;
  if (smallBytes !== undefined) sketch = smallPageChip(id, smallBytes);
  else if (largeBytes !== undefined) sketch = largePageChip(id, largeBytes);
  const manufacturer = MAKER_NAMES.get(id[0]) ?? `maker ${hexByte(id[0])}h`;
  return sketch && { manufacturer, model: `device ${hexByte(id[1])}h`, ...sketch };
}
