/** CPU time of the driver and a timing-only chip together, beside the bare cycles of a cached program on that chip. */
import { BLANK_SOURCE, Opcode } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import { NandDriver, type PageWrite } from "@nandlab/driver";

const BLOCKS = 1024;
const PAGES_PER_BLOCK = 64;
const RAW_BYTES = 2112;
const BLANK_BYTES = RAW_BYTES - 24;
const ROUNDS = 15;

const { bus } = new NandChip({ blocks: BLOCKS, fidelity: "timing", onViolation: "throw" });
const driver = new NandDriver(bus);
const data = new Uint8Array(RAW_BYTES);
const status = new Uint8Array(1);
const writes = [0, 1, 2, 3].map(() => ({
  die: 0,
  block: 0,
  page: 0,
  data,
  blankBytes: BLANK_BYTES,
  outcome: "ok" as PageWrite["outcome"],
}));

/** The best of several passes, so that warming up is left out. */
function nsPerPage(doBlock: (block: number) => void): number {
  const times = Array.from({ length: ROUNDS }, () => {
    const start = process.cpuUsage();
    for (let block = 0; block < 2 * BLOCKS; block++) doBlock(block % BLOCKS);
    const { user, system } = process.cpuUsage(start);
    return ((user + system) * 1000) / (2 * BLOCKS * PAGES_PER_BLOCK);
  });
  return Math.min(...times);
}

function bareCycles(block: number): void {
  driver.erase(0, block);
  for (let page = 0; page < PAGES_PER_BLOCK; page++) {
    bus.command(Opcode.PROGRAM);
    for (let cycle = 0; cycle < 2; cycle++) bus.address(0);
    for (let cycle = 0; cycle < 3; cycle++) bus.address(((block * PAGES_PER_BLOCK + page) >> (8 * cycle)) & 0xff);
    bus.write(BLANK_SOURCE, 0, BLANK_BYTES);
    bus.write(data, BLANK_BYTES, RAW_BYTES - BLANK_BYTES);
    bus.command(page === PAGES_PER_BLOCK - 1 ? Opcode.PROGRAM_CONFIRM : Opcode.PROGRAM_CACHE);
    bus.waitReady(10_000_000);
    bus.command(Opcode.READ_STATUS);
    bus.read(status, 0, 1);
  }
}

function program(block: number, drainEach: boolean): void {
  driver.erase(0, block);
  for (let page = 0; page < PAGES_PER_BLOCK; page++) {
    const write = writes[page % writes.length];
    write.block = block;
    write.page = page;
    driver.submitProgram(write);
    if (drainEach) driver.drain(0);
  }
}

function read(block: number): void {
  for (let page = 0; page < PAGES_PER_BLOCK; page++) driver.read(0, block, page, data, BLANK_BYTES);
}

const bareNs = nsPerPage(bareCycles);
const results = {
  "bare cycles of a cached program": bareNs,
  "driver, cached program": nsPerPage((block) => program(block, false)),
  "driver, program and drain": nsPerPage((block) => program(block, true)),
  "driver, read": nsPerPage(read),
};
for (const [name, ns] of Object.entries(results)) {
  console.log(`${name.padEnd(32)} ${(ns / bareNs).toFixed(2)} x  (${ns.toFixed(0)} ns a page)`);
}
