// BCH encoding in WebAssembly SIMD against plain table-driven TypeScript, then what a page costs the FTL.
// Each figure is the least CPU time of several rounds, and the rounds of all cases take turns.
import { Bch, SectorCode } from "@nandlab/ecc";
import { Field } from "../../packages/ecc/src/field.js";
import { generatorPolynomial } from "../../packages/ecc/src/generator.js";
import { SimdDivider } from "../../packages/ecc/src/simd-divider.js";
import { TableDivider } from "../../packages/ecc/src/table-divider.js";

const ROUNDS = 9;
const ROUND_NS = 15e6;
const SECTOR_BYTES = 512;
const REQUIRED_RATIO = 1.5;

/** Enough different pages that the branch predictor cannot learn them. */
const PAGES = 256;

type Work = (page: number) => unknown;

let state = 1;
function randomBelow(limit: number): number {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return Math.floor((state / 2 ** 32) * limit);
}

function randomPages(bytes: number): Uint8Array[] {
  return Array.from({ length: PAGES }, () => Uint8Array.from({ length: bytes }, () => randomBelow(256)));
}

function cpuNs(work: Work, calls: number): number {
  const start = process.cpuUsage();
  for (let i = 0; i < calls; i++) work(i % PAGES);
  const { user, system } = process.cpuUsage(start);
  return 1000 * (user + system);
}

function nsPerCall(works: Work[]): number[] {
  const calls = works.map((work) => {
    let count = 8;
    for (let warmUp = 0; warmUp < 3; warmUp++) while (cpuNs(work, count) < ROUND_NS) count *= 2;
    return count;
  });
  const best = works.map(() => Infinity);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [i, work] of works.entries()) best[i] = Math.min(best[i], cpuNs(work, calls[i]) / calls[i]);
  }
  return best;
}

function compareEncoders(t: number): void {
  const bch = new Bch({ m: 13, t, dataBytes: SECTOR_BYTES });
  const generator = generatorPolynomial(Field.of(13), t);
  const table = new TableDivider(generator, bch.parityBytes);
  const simd = new SimdDivider(generator, new Uint8Array(bch.parityBytes));
  const sectors = randomPages(SECTOR_BYTES);
  const pages = randomPages(4 * SECTOR_BYTES);
  const parity = new Uint8Array(bch.parityBytes);
  const parities = new Uint8Array(4 * bch.parityBytes);
  const [plainSector, simdSector, plainPage, simdPage] = nsPerCall([
    (i) => table.divide(sectors[i], 0, SECTOR_BYTES, parity, 0),
    (i) => bch.encode(sectors[i], parity),
    (i) => {
      for (let s = 0; s < 4; s++) table.divide(pages[i], s * SECTOR_BYTES, SECTOR_BYTES, parities, s * parity.length);
    },
    (i) => parities.set(simd.divide(pages[i], 0, SECTOR_BYTES, 4)),
  ]);
  for (const [name, plainNs, simdNs] of [
    ["512 B", plainSector, simdSector],
    ["4 x 512 B", plainPage, simdPage],
  ] as const) {
    const ratio = plainNs / simdNs;
    console.log(
      `m=13 t=${t} ${name.padEnd(9)}  TypeScript ${plainNs.toFixed(0)} ns, SIMD ${simdNs.toFixed(0)} ns: ${ratio.toFixed(2)} times`,
    );
    if (ratio < REQUIRED_RATIO) process.exitCode = 1;
  }
}

function measurePages(strength: number): void {
  const layout = {
    sectors: 4,
    sectorBytes: SECTOR_BYTES,
    dataOffset: 0,
    checkOffset: 2048,
    crcBytes: 4,
    strength,
  } as const;
  const code = new SectorCode(layout);
  const header = new SectorCode({ sectors: 1, sectorBytes: 10, dataOffset: 0, checkOffset: 10, crcBytes: 2, strength });
  const pages = randomPages(2176);
  const garbage = randomPages(2176);
  const headers = randomPages(2176);
  for (const page of pages) code.encode(page);
  const decodeWith = (wrongBits: number): Work => {
    const columns = pages.map(() =>
      Array.from({ length: 4 * wrongBits }, (_, i) => (i & 3) * SECTOR_BYTES + randomBelow(SECTOR_BYTES)),
    );
    return (i) => {
      for (const column of columns[i]) pages[i][column] ^= 1 << (column % 7);
      if (code.decode(pages[i]) !== 0) throw new Error("a correctable page was not corrected");
    };
  };
  const cases: [string, Work][] = [
    ["encode", (i) => code.encode(pages[i])],
    ["decode, clean", (i) => code.decode(pages[i])],
    ["decode, 1 wrong bit in each sector", decodeWith(1)],
    [`decode, ${strength} wrong bits in each sector`, decodeWith(strength)],
    ["decode, garbage", (i) => code.decode(garbage[i])],
    ["rescueByte, one sector of garbage", (i) => code.rescueByte(garbage[i], 0)],
    ["encode a 10 B header, CRC-16", (i) => header.encode(headers[i])],
    ["construct", () => new SectorCode(layout)],
  ];
  console.log(`\nSectorCode, 4 x 512 B, CRC-32, t=${strength}`);
  const times = nsPerCall(cases.map(([, work]) => work));
  for (const [i, [name]] of cases.entries()) console.log(`  ${name.padEnd(38)}${times[i].toFixed(0).padStart(9)} ns`);
}

for (const t of [4, 8]) compareEncoders(t);
for (const t of [4, 8]) measurePages(t);
