import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Firmware } from "@nandlab/firmware";
import { guarded, loadFirmware } from "@nandlab/firmware/node";
import { afterAll, expect, test, vi } from "vitest";
import { failureOf, rig } from "./support/rig.js";

const folder = mkdtempSync(join(tmpdir(), "nandlab-"));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function load(text: string, extension = "mjs"): Promise<Firmware> {
  const path = join(folder, `disk${++files}.${extension}`);
  writeFileSync(path, text);
  return loadFirmware(path);
}

const BASE = "sectorBytes: 2048, sectors: 8, format() {}, mount() {}, read() {}, write() {}, sync() {}";
const METHODS = [
  "format(board) { this.mount(board); }",
  "mount({ pages, log }) { this.pages = pages; log('mounts: ' + this.mounts.push(0)); }",
  "read(sector, target) { this.pages.read(sector, 0, target); }",
  "write(sector, source) { return this.pages.program(sector, source); }",
  "sync() {}",
];
const OBJECT = `{ sectorBytes: 2048, sectors: 8, mounts: [], ${METHODS.join(",")} }`;

test.each([
  ["class", `class { sectorBytes = 2048; sectors = 8; mounts = []; ${METHODS.join("\n")} }`],
  ["factory", `() => (${OBJECT})`],
  ["plain object", OBJECT],
])("a %s is a disk whose flash lasts from boot to boot, and whose fields do not", async (_, text) => {
  const firmware = await load(`export default ${text}`);
  const { board, lines } = rig();
  const first = firmware.boot(board);
  first.format();
  first.write(2, new Uint8Array(2048).fill(9));
  const second = firmware.boot(board);
  second.mount();
  const found = new Uint8Array(2048);
  second.read(2, found);
  expect([...new Set(found), ...lines, second.trim]).toEqual([9, "mounts: 1", "mounts: 1", undefined]);
});

test.each([
  ["has a syntax error", "export default {", /^bad-firmware: .*SyntaxError/],
  ["exports no disk", "export default { format() {} }", /^bad-firmware: .*lacks mount, read, write, sync/],
  ["exits as it loads", "process.exit(0)", /^bad-firmware: .*exits/],
  ["throws", `export default { ${BASE},\nformat() { null.x; } }`, /^crashed: format\(\): TypeError.*mjs:\d+\)$/],
  ["is asynchronous", `export default { ${BASE}, async format() {} }`, /^bad-firmware: .*synchronous/],
  ["returns an error number", `export default { ${BASE}, format: () => 5 }`, /^refused: format\(\) returned 5/],
  ["polls for ever", `export default { ${BASE}, format({ bus }) { for (;;) bus.delay(1); } }`, /^hung/],
])("a module that %s is told so", async (_, text, expected) => {
  expect(await failureOf(async () => (await load(text)).boot(rig().board).format())).toMatch(expected);
});

test("a cut ends the boot even if the firmware catches it", async () => {
  const firmware = await load(`export default { ${BASE}, format({ pages }) { try { pages.erase(0); } catch {} } }`);
  const { chip, board } = rig();
  chip.cutPowerAt(1_000_000);
  expect(await failureOf(() => firmware.boot(board).format())).toMatch(/^power-lost/);
});

test("an endless loop is ended, in a caller's own firmware and in a module that loads", async () => {
  const own: Firmware = {
    name: "own",
    level: "pins",
    boot() {
      for (;;);
    },
  };
  expect(guarded(own, () => 5)).toBe(5);
  vi.stubEnv("NANDLAB_HANG_SECONDS", "0.1");
  expect(await failureOf(() => guarded(own, () => own.boot(rig().board)))).toMatch(/^hung: own had not returned/);
  expect(await failureOf(() => load("for (;;);"))).toMatch(/^bad-firmware: .*not finished loading/);
});

test("a missing file, a folder and a file of another kind are each refused by name", async () => {
  expect(await failureOf(() => loadFirmware(join(folder, "none.wasm")))).toMatch(/none.wasm: there is no such file/);
  expect(await failureOf(() => loadFirmware(folder))).toMatch(/^bad-firmware: .*not a file/);
  expect(await failureOf(() => load("int main;", "c"))).toMatch(/^bad-firmware: .*\.c: it is not a WebAssembly module/);
});
