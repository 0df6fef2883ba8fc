import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { NandChip } from "@nandlab/device";
import { loadFirmware } from "@nandlab/firmware/node";
import { expect, test } from "vitest";
import { scratchFolder, spawnNandlab } from "./support/nandlab.js";

test("what the built command's init writes builds without a warning, and keeps a synced sector", async () => {
  const folder = scratchFolder();
  expect((await spawnNandlab(["init", folder]).finished).code).toBe(0);
  execFileSync("make", ["-s", "CFLAGS=-O2 -Wall -Wextra -Werror", "firmware.wasm", "native"], { cwd: folder });
  for (const name of ["firmware.wasm", "firmware-native"]) {
    const firmware = await loadFirmware(join(folder, name));
    const { bus, description } = new NandChip({ blocks: 24, onViolation: "throw" });
    const first = firmware.boot({ bus, description, dies: 1 });
    first.format();
    first.write(5, new Uint8Array(first.sectorBytes).fill(7));
    first.sync();
    const second = firmware.boot({ bus, description, dies: 1 });
    second.mount();
    const found = new Uint8Array(second.sectorBytes);
    second.read(5, found);
    firmware.dispose?.();
    expect(new Set(found)).toEqual(new Set([7]));
  }
});
