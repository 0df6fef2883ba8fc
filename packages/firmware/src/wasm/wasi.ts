// Enough of WASI for a C library to start and to print: no files, no network, and nothing that differs between runs.
import type { Peripherals } from "../board/peripherals.js";
import { checkBurst } from "../board/watched-bus.js";
import type { Ram } from "../boot/ram.js";
import type { Service, ServiceEntry } from "../boot/services.js";
import { FirmwareError } from "../contract/errors.js";

export const WASI_MODULE = "wasi_snapshot_preview1";

const Errno = { SUCCESS: 0, BAD_DESCRIPTOR: 8, NOT_SUPPORTED: 52 };
const CHARACTER_DEVICE = 2;
const FDSTAT_BYTES = 24;
const isOutput = (descriptor: number): boolean => descriptor === 1 || descriptor === 2;

const taking = (parameters: string, bind: ServiceEntry["bind"]): ServiceEntry => ({
  signature: `(${parameters}) -> i32`,
  bind,
});

const emptyList = taking("i32, i32", (_, ram) => (count, bytes) => {
  for (const pointer of [count, bytes]) ram.span(pointer >>> 0, 4, "WASI").fill(0);
  return Errno.SUCCESS;
});

function writeOutput({ console }: Peripherals, ram: Ram): Service {
  return (descriptor, vectors, count, written) => {
    if (!isOutput(descriptor)) return Errno.BAD_DESCRIPTOR;
    const list = ram.fields(vectors >>> 0, 8 * (count >>> 0), "fd_write");
    let total = 0;
    for (let at = 0; at < list.byteLength; at += 8) {
      const length = list.getUint32(at + 4, true);
      checkBurst(length);
      console.write(ram.span(list.getUint32(at, true), length, "fd_write"));
      total += length;
    }
    ram.fields(written >>> 0, 4, "fd_write").setUint32(0, total, true);
    return Errno.SUCCESS;
  };
}

/** The same bytes at every boot. */
function fixedRandom({ watchdog }: Peripherals, ram: Ram): Service {
  let state = 1;
  return (pointer, length) => {
    const target = ram.span(pointer >>> 0, length >>> 0, "random_get");
    watchdog.idle(1 + (target.length >> 6));
    for (let index = 0; index < target.length; index++) {
      state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
      target[index] = state >>> 24;
    }
    return Errno.SUCCESS;
  };
}

const SUPPORTED = new Map<string, ServiceEntry>(
  Object.entries({
    args_sizes_get: emptyList,
    environ_sizes_get: emptyList,
    args_get: taking("i32, i32", () => () => Errno.SUCCESS),
    environ_get: taking("i32, i32", () => () => Errno.SUCCESS),
    fd_write: taking("i32, i32, i32, i32", writeOutput),
    // A terminal, so that the C library passes on each line as it ends.
    fd_fdstat_get: taking("i32, i32", (_, ram) => (descriptor, pointer) => {
      if (!isOutput(descriptor)) return Errno.BAD_DESCRIPTOR;
      ram.span(pointer >>> 0, FDSTAT_BYTES, "fd_fdstat_get").fill(0)[0] = CHARACTER_DEVICE;
      return Errno.SUCCESS;
    }),
    clock_time_get: taking("i32, i64, i32", ({ bus }, ram) => (_clock, _precision, pointer) => {
      ram.fields(pointer >>> 0, 8, "clock_time_get").setBigUint64(0, BigInt(bus.now()), true);
      return Errno.SUCCESS;
    }),
    random_get: taking("i32, i32", fixedRandom),
    proc_exit: {
      signature: "(i32) -> void",
      bind: () => (status: number) => {
        throw new FirmwareError("crashed", `it called exit(${status})`);
      },
    },
  }),
);

/** Any other function of WASI links, and fails when it is called. */
export function wasiService(name: string, signature: string): ServiceEntry | undefined {
  const errno = name.startsWith("fd_") ? Errno.BAD_DESCRIPTOR : Errno.NOT_SUPPORTED;
  const refuse: ServiceEntry["bind"] = (io) => () => {
    io.watchdog.idle(1);
    return errno;
  };
  return SUPPORTED.get(name) ?? (signature.endsWith("-> i32") ? { signature, bind: refuse } : undefined);
}
