/** CPU time of the chip model alone for a cached program and a read, beside a bare copy of the same pages. */
import { BLANK_SOURCE, DISCARD_TARGET, Opcode } from "@nandlab/bus";
import { type Fidelity, NandChip } from "@nandlab/device";

const BLOCKS = 1024;
const PAGES_PER_BLOCK = 64;
const PAGES = BLOCKS * PAGES_PER_BLOCK;
const RAW_BYTES = 2112;
const HEADER_BYTES = 24;
const ROUNDS = 12;
const TIMEOUT_NS = 10_000_000;

const page = Uint8Array.from({ length: RAW_BYTES }, (_, index) => index * 7);
const status = new Uint8Array(1);

/** The best of several passes over all pages, so that warming up and first touches of memory are left out. */
function nsPerPage(pass: () => void): number {
  const times = Array.from({ length: ROUNDS }, () => {
    const start = process.cpuUsage();
    pass();
    pass();
    const { user, system } = process.cpuUsage(start);
    return ((user + system) * 1000) / (2 * PAGES);
  });
  return Math.min(...times);
}

function measure(fidelity: Fidelity): { programNs: number; readNs: number } {
  const { bus } = new NandChip({ blocks: BLOCKS, fidelity, onViolation: "throw" });
  const blankBytes = fidelity === "timing" ? RAW_BYTES - HEADER_BYTES : 0;
  const begin = (opcode: number, row: number): void => {
    bus.command(opcode);
    if (opcode !== Opcode.ERASE) for (let cycle = 0; cycle < 2; cycle++) bus.address(0);
    for (let cycle = 0; cycle < 3; cycle++) bus.address((row >> (8 * cycle)) & 0xff);
  };
  const confirm = (opcode: number): void => {
    bus.command(opcode);
    bus.waitReady(TIMEOUT_NS);
  };
  const programNs = nsPerPage(() => {
    for (let row = 0; row < PAGES; row++) {
      if (row % PAGES_PER_BLOCK === 0) {
        begin(Opcode.ERASE, row);
        confirm(Opcode.ERASE_CONFIRM);
      }
      begin(Opcode.PROGRAM, row);
      if (blankBytes > 0) bus.write(BLANK_SOURCE, 0, blankBytes);
      bus.write(page, blankBytes, RAW_BYTES - blankBytes);
      confirm((row + 1) % PAGES_PER_BLOCK === 0 ? Opcode.PROGRAM_CONFIRM : Opcode.PROGRAM_CACHE);
      bus.command(Opcode.READ_STATUS);
      bus.read(status, 0, 1);
    }
  });
  const readNs = nsPerPage(() => {
    for (let row = 0; row < PAGES; row++) {
      begin(Opcode.READ, row);
      confirm(Opcode.READ_CONFIRM);
      if (blankBytes > 0) bus.read(DISCARD_TARGET, 0, blankBytes);
      bus.read(page, blankBytes, RAW_BYTES - blankBytes);
    }
  });
  return { programNs, readNs };
}

const memory = new Uint8Array(PAGES * RAW_BYTES);
const copyNs = nsPerPage(() => {
  for (let row = 0; row < PAGES; row++) memory.set(page, row * RAW_BYTES);
});
const show = (ns: number): string => `${ns.toFixed(0)} ns (${(ns / copyNs).toFixed(2)} copies)`;
console.log(`bare copy of a page: ${copyNs.toFixed(0)} ns`);
for (const fidelity of ["timing", "bytes"] as const) {
  const { programNs, readNs } = measure(fidelity);
  console.log(`${fidelity}: program ${show(programNs)}, read ${show(readNs)}`);
}

const bytesBefore = process.memoryUsage().rss;
const start = process.cpuUsage();
const large = new NandChip({ profile: "large-512g", fidelity: "timing" });
const { user, system } = process.cpuUsage(start);
const grownMiB = (process.memoryUsage().rss - bytesBefore) / 2 ** 20;
console.log(`${large.profile.name}: built in ${((user + system) / 1000).toFixed(1)} ms and ${grownMiB.toFixed(1)} MiB`);
