// Usage: npx tsx tools/bench/cells-simd.ts. Programs and senses pages through the SIMD cell loops and through the
// TypeScript ones, with the same code around both, and prints the ratio of their CPU times.
import { MT29F2G08_CELLS, SST_MLC8_CELLS, TOSHIBA_CELLS } from "../../packages/device/src/cells/built-in-cells.js";
import type { Kernels } from "../../packages/device/src/cells/kernels.js";
import { PageLayout } from "../../packages/device/src/cells/layout.js";
import { PageCells } from "../../packages/device/src/cells/page-cells.js";
import { PlainKernels } from "../../packages/device/src/cells/plain-kernels.js";
import { SimdKernels } from "../../packages/device/src/cells/simd-kernels.js";
import { deriveSeed } from "../../packages/device/src/random.js";

const ROUNDS = 7;
const CASES = [
  { name: "mt29f2g08", cells: MT29F2G08_CELLS, pageBytes: 2048, storedBytes: 2112, bitsPerCell: 1, pages: 300 },
  { name: "toshiba-32mb", cells: TOSHIBA_CELLS, pageBytes: 512, storedBytes: 528, bitsPerCell: 1, pages: 1200 },
  { name: "sst-mlc8", cells: SST_MLC8_CELLS, pageBytes: 1024, storedBytes: 1088, bitsPerCell: 8, pages: 80 },
];

/** CPU microseconds for one page: erased voltages, the program loop, and a read. */
function measure(kernels: Kernels, layout: PageLayout, pages: Uint8Array[]): number {
  const cells = new PageCells(kernels, layout, 1);
  const { program, bias, erase, cell } = layout.cells;
  const history = { erasedMv: bias.eraseVerifyMv - erase.marginMv - 6 * cell.eraseSigmaMv, steps: [] };
  const job = {
    algorithm: program.algorithm,
    maxPulses: program.maxPulses,
    defective: false,
    blocked: [],
    cutNs: Number.POSITIVE_INFINITY,
  };
  const sensed = new Uint8Array(layout.storedBytes);
  const start = process.cpuUsage();
  for (const [page, data] of pages.entries()) {
    cells.replay(history, page);
    cells.program({ ...job, kind: "program", data, noiseSeed: page, wear: 0, hours: 0, celsius: 25 }, page);
    cells.sensor.read(sensed, deriveSeed(page, 1), 0, 0);
    if (Buffer.compare(sensed, data) !== 0) throw new Error(`page ${page} did not read back`);
  }
  const { user, system } = process.cpuUsage(start);
  return (user + system) / pages.length;
}

const plain = new PlainKernels();
const simd = new SimdKernels();
for (const shape of CASES) {
  const layout = new PageLayout(shape.cells, shape);
  const pages = Array.from({ length: shape.pages }, (_, page) =>
    Uint8Array.from({ length: shape.storedBytes }, (_, byte) => deriveSeed(page, byte)),
  );
  let plainUs = Number.POSITIVE_INFINITY;
  let simdUs = Number.POSITIVE_INFINITY;
  for (let round = 0; round < ROUNDS; round++) {
    plainUs = Math.min(plainUs, measure(plain, layout, pages));
    simdUs = Math.min(simdUs, measure(simd, layout, pages));
  }
  const times = `TypeScript ${plainUs.toFixed(0)} µs a page, SIMD ${simdUs.toFixed(1)} µs`;
  console.log(`${shape.name.padEnd(13)} ${times}: ${(plainUs / simdUs).toFixed(1)} times as fast`);
}
