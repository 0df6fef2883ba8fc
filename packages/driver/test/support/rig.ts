import { builtInProfile, NandChip } from "@nandlab/device";
import { NandDriver } from "@nandlab/driver";

export const TINY = { blocks: 16, geometry: { pageBytes: 512, spareBytes: 16, pagesPerBlock: 8 } };

/** The Micron profile with some sections changed. */
export function micron(changes) {
  const base = builtInProfile("mt29f2g08");
  const merged = Object.entries(changes).map(([key, value]) => [
    key,
    typeof value === "object" ? { ...base[key], ...value } : value,
  ]);
  return { ...base, ...Object.fromEntries(merged) };
}

/** `bus` with some methods replaced. */
export function patched(bus, replacements) {
  const names = ["select", "command", "address", "write", "read", "waitReady", "delay", "now", "writeProtect"];
  return { ...Object.fromEntries(names.map((name) => [name, bus[name].bind(bus)])), ...replacements };
}

/** A driver on a chip that throws at any misuse. `opcodes` lists the commands sent since it was identified. */
export function rig(chipOptions = TINY, driverOptions = {}) {
  const chip = new NandChip({ onViolation: "throw", junkStatus: true, shortWaits: true, ...chipOptions });
  const opcodes = [];
  const bus = patched(chip.bus, {
    command(opcode) {
      opcodes.push(opcode);
      chip.bus.command(opcode);
    },
  });
  const driver = new NandDriver(bus, driverOptions);
  opcodes.length = 0;
  const rawBytes = driver.chip.pageBytes + driver.chip.spareBytes;
  const data = (seed) => Uint8Array.from({ length: rawBytes }, (_, column) => column * 7 + (column >> 8) + seed);
  const write = (block, page, die = 0) => ({ die, block, page, data: data(block * 8 + page), outcome: "pending" });
  const read = (block, page, die = 0) => {
    const target = new Uint8Array(rawBytes);
    driver.read(die, block, page, target);
    return target;
  };
  const reads = (pages) => pages.map((page) => ({ page, data: new Uint8Array(rawBytes), restore: -1 }));
  return { chip, bus, driver, opcodes, rawBytes, data, write, read, reads };
}

export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error("nothing was thrown");
}

/** A chip that can only say who it is. Without `pages` it is from before ONFI, and repeats its ID for any address. */
export function nameplate(id, pages) {
  let [opcode, bytes, position] = [0, [], 0];
  return {
    select() {},
    command(next) {
      opcode = next;
      if (next === 0xec && !pages) throw new Error("ECh was sent to a chip that lacks it");
    },
    address(cycle) {
      bytes = opcode === 0xec ? pages : cycle === 0x20 && pages ? Buffer.from("ONFI") : id;
      position = 0;
    },
    read(target, start, count) {
      for (let at = start; at < start + count; at++)
        target[at] = opcode === 0x70 ? 0xe0 : bytes[position++ % bytes.length];
    },
    waitReady: () => true,
    delay() {},
    now: () => 0,
  };
}
