import { wasmFirmware } from "@nandlab/firmware";
import { expect, test } from "vitest";
import { assemble, call, forever, i32, type Sketch } from "./support/assemble.js";
import { failureOf, rig } from "./support/rig.js";

const DROP = 0x1a;
const ERASE = ["nandlab", "nl_block_erase", 1, 1] as const;
const READ = ["nandlab", "nl_page_read", 4, 1] as const;
const COMMAND = ["nandlab", "nl_command", 1, 0] as const;
const read = (...values: number[]): Sketch => ({
  imports: [READ],
  code: { fw_format: [...values.flatMap(i32), ...call(0)] },
});

test.each<[string, Sketch, RegExp]>([
  ["lacks exports", { code: { fw_sync: null, fw_mount: null } }, /^bad-firmware: a.wasm: .*export fw_mount, fw_sync/],
  ["has a wrong export", { syncParameters: 1 }, /^bad-firmware: .*fw_sync is \(i32\) -> i32, and must be \(\) -> i32/],
  ["has an unknown import", { imports: [["env", "fopen", 2, 1]] }, /^bad-firmware: .*env.fopen, which is unknown/],
  ["has a wrong import", { imports: [["nandlab", "nl_blocks", 1, 1]] }, /^bad-firmware: .*nl_blocks is \(i32\)/],
  ["mixes the levels", { imports: [ERASE, COMMAND] }, /^bad-firmware: .*Keep to one level/],
  ["has a sector of 0 bytes", { code: { fw_sector_bytes: i32(0) } }, /^bad-firmware: .*sector size of 0 bytes/],
  ["claims more than the chip holds", { code: { fw_sectors: i32(-1) } }, /^bad-firmware: .*4294967295 sectors/],
  ["returns an error number", { code: { fw_write: i32(-5) } }, /^refused: fw_write\(3\) returned -5$/],
  [
    "divides by zero",
    { code: { fw_write: [...i32(1), ...i32(0), 0x6d] } },
    /^crashed: fw_write\(3\): a trap in function 3: div/,
  ],
  ["recurses for ever", { code: { fw_format: call(0) } }, /^crashed: fw_format\(\): stack overflow/],
  ["has its buffer past its memory", { code: { fw_buffer: i32(65_025) } }, /^crashed: .*fw_buffer: a pointer is out/],
  ["reads into a wild pointer", read(0, 0, 16, -8), /^crashed: .*nl_page_read: a pointer is out of range/],
  ["reads past the last page", read(512, 0, 16, 0), /^crashed: .*read page 512, but the chip has pages 0 to 511/],
  ["reads past a page's end", read(0, 2040, 16, 0), /^crashed: .*16 bytes at offset 2040/],
  ["loops with no calls", { code: { fw_write: forever() } }, /^hung: fw_write\(3\): an endless loop/],
  ["loops before its first call", { start: forever() }, /^hung: Start-up: an endless loop/],
  [
    "fills its memory for ever",
    { code: { fw_format: forever(...[0, 0, 65_536].flatMap(i32), 0xfc, 0x0b, 0) } },
    /^hung/,
  ],
  [
    "polls for ever",
    { imports: [COMMAND], code: { fw_format: forever(...i32(0x70), ...call(0)) } },
    /^hung: .*polling/,
  ],
  [
    "erases for ever",
    { imports: [ERASE], code: { fw_format: forever(...i32(0), ...call(0), DROP) } },
    /^hung: .*simulated time/,
  ],
])("a module that %s is told so", async (_, sketch, expected) => {
  const failure = await failureOf(async () => {
    const disk = (await wasmFirmware(assemble(sketch), "a.wasm")).boot(rig().board);
    disk.format();
    disk.write(3, new Uint8Array(512));
  });
  expect(failure).toMatch(expected);
});

test("text is not wasm, and every truncation of a module is refused as bad firmware", async () => {
  expect(await failureOf(() => wasmFirmware(new TextEncoder().encode("int main;")))).toMatch(
    /not a WebAssembly module/,
  );
  const whole = assemble({ imports: [ERASE] });
  for (let length = 0; length < whole.length; length++) {
    expect(await failureOf(() => wasmFirmware(whole.subarray(0, length)))).toMatch(/^bad-firmware/);
  }
});

test("a cut unwinds through the instance, whose disk is then dead, and the next boot works", async () => {
  const firmware = await wasmFirmware(assemble({ imports: [ERASE], code: { fw_format: [...i32(1), ...call(0)] } }));
  const { chip, board } = rig();
  const disk = firmware.boot(board);
  chip.cutPowerAt(1_000_000);
  expect(await failureOf(() => disk.format())).toMatch(/^power-lost/);
  chip.powerOn();
  expect(await failureOf(() => disk.sync())).toMatch(/^power-lost/);
  expect(await failureOf(() => firmware.boot(board).format())).toBe("no failure");
});

test("each of 20,000 boots has fresh RAM, and together they do not use up the address space", async () => {
  const loadThenSet = [...i32(0), 0x28, 2, 0, ...i32(0), ...i32(9), 0x36, 2, 0];
  const firmware = await wasmFirmware(assemble({ code: { fw_mount: loadThenSet } }));
  const { board } = rig();
  for (let boot = 0; boot < 20_000; boot++) firmware.boot(board).mount();
  const disk = firmware.boot(board);
  disk.mount();
  expect(await failureOf(() => disk.mount())).toMatch(/returned 9/);
});
