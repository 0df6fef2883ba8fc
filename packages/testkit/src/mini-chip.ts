import { BusError, type NandBus } from "@nandlab/bus";
import type { ChipSketch } from "@nandlab/driver";
import { type ChipSetup, type ChipUnderTest, DEFAULT_SETUP } from "./chip-setup.js";
import { type DieSurroundings, MiniDie } from "./mini-die.js";
import { byteStream } from "./random.js";

/** Three copies of a plain ONFI 1.0 page, with nothing in the vendor block. */
function parameterPages(setup: ChipSetup): Uint8Array {
  const page = new Uint8Array(256);
  const view = new DataView(page.buffer);
  const ascii = (text: string): Uint8Array => new TextEncoder().encode(text);
  page.set(ascii("ONFI\x02"));
  page[8] = (setup.cacheProgram === "none" ? 0 : 1) | (setup.cacheRead ? 2 : 0);
  page.set(ascii("NANDLAB".padEnd(12) + "MINICHIP".padEnd(20)), 32);
  view.setUint32(80, setup.pageBytes, true);
  view.setUint16(84, setup.spareBytes, true);
  view.setUint32(92, setup.pagesPerBlock, true);
  view.setUint32(96, setup.blocks, true);
  page.set([1, 0x23, 1], 100);
  page[110] = 1;
  page[112] = 1;
  const { tProgNs, tBersNs, tRNs, tCacheNs } = setup.timing;
  [tProgNs, tBersNs, tRNs].forEach((ns, index) => {
    view.setUint16(133 + 2 * index, Math.ceil((ns + tCacheNs) / 1000), true);
  });
  let crc = 0x4f4e;
  for (let bit = 0; bit < 254 * 8; bit++) {
    const feedback = (crc >> 15) ^ ((page[bit >> 3] >> (7 - (bit & 7))) & 1);
    crc = ((crc << 1) & 0xffff) ^ (feedback * 0x8005);
  }
  view.setUint16(254, crc, true);
  return Uint8Array.from([...page, ...page, ...page]);
}

/**
 * A second chip model, small enough to read in one sitting, and written apart from `@nandlab/device` so that the two
 * check each other. It has reset, ID, the parameter page, read, program, erase, both cache commands and write protect.
 */
export class MiniChip implements NandBus, ChipUnderTest {
  readonly bus: NandBus = this;
  readonly violations: string[] = [];
  /** More than its parameter page can say: whether a cache run may cross a block, and that cache read takes any page. */
  readonly description: ChipSketch;
  private readonly world: DieSurroundings;
  private readonly dies: MiniDie[];
  private selected: MiniDie | undefined;
  private powered = true;

  constructor(changes: Partial<ChipSetup> = {}) {
    const setup = { ...DEFAULT_SETUP, ...changes };
    const { pageBytes, spareBytes, pagesPerBlock, blocks, cacheProgram, cacheRead, timing, junkSeed } = setup;
    this.description = {
      ...{
        commandSet: "large-page",
        rowCycles: 3,
        pageBytes,
        spareBytes,
        pagesPerBlock,
        blocks,
        cacheProgram,
        cacheRead,
      },
      tRMaxNs: timing.tRNs + timing.tCacheNs,
      tProgMaxNs: timing.tProgNs + timing.tCacheNs,
      tBersMaxNs: timing.tBersNs,
    };
    this.world = {
      setup,
      violations: this.violations,
      parameterPages: parameterPages(setup),
      nowNs: 0,
      isProtected: false,
      junk: junkSeed === null ? undefined : byteStream(junkSeed),
    };
    this.dies = Array.from({ length: setup.dies }, (_, die) => new MiniDie(die, this.world));
    this.selected = this.dies[0];
  }

  select(die: number): void {
    this.selected = this.dies[die];
  }

  command(opcode: number): void {
    this.spendCycles(1);
    this.selected?.command(opcode);
  }

  address(cycle: number): void {
    this.spendCycles(1);
    this.selected?.address(cycle);
  }

  write(source: Uint8Array, start: number, count: number): void {
    this.requirePower();
    this.selected?.write(source.subarray(start, start + count));
    this.spendCycles(count);
  }

  read(target: Uint8Array, start: number, count: number): void {
    this.requirePower();
    target.fill(0xff, start, start + count);
    this.selected?.read(target.subarray(start, start + count));
    this.spendCycles(count);
  }

  waitReady(timeoutNs: number): boolean {
    this.requirePower();
    const busyNs = Math.max(0, (this.selected?.cacheFreeNs ?? 0) - this.world.nowNs);
    this.delay(Math.min(busyNs, timeoutNs));
    return busyNs <= timeoutNs;
  }

  delay(ns: number): void {
    this.world.nowNs += ns;
  }

  now(): number {
    return this.world.nowNs;
  }

  writeProtect(on: boolean): void {
    this.world.isProtected = on;
  }

  powerOff(): void {
    this.powered = false;
    for (const die of this.dies) die.reset();
  }

  powerOn(): void {
    this.powered = true;
  }

  private spendCycles(count: number): void {
    this.requirePower();
    this.delay(count * this.world.setup.timing.cycleNs);
  }

  private requirePower(): void {
    if (!this.powered) throw new BusError("power-lost", "the supply is off");
  }
}
