// Small wasm modules, put together byte by byte, so that the unit tests need no compiler.
import { join, signed, sized, unsigned } from "../../src/wasm/binary.js";

export interface Sketch {
  /** Functions 0, 1 and so on: module, name, parameters and results. */
  readonly imports?: readonly (readonly [string, string, number, number])[];
  /** Code in place of an export's default. `null` leaves the export out. */
  readonly code?: Readonly<Record<string, readonly number[] | null>>;
  readonly start?: readonly number[];
  readonly syncParameters?: number;
}

export const i32 = (value: number): number[] => [0x41, ...signed(value)];
export const call = (index: number): number[] => [0x10, index];
export const forever = (...body: number[]): number[] => [0x03, 0x40, ...body, 0x0c, 0, 0x0b, 0x00];

const text = (name: string): Uint8Array => sized(new TextEncoder().encode(name));
const list = (items: readonly ArrayLike<number>[]): Uint8Array => join([unsigned(items.length), ...items]);
const section = (id: number, body: ArrayLike<number>): Uint8Array => join([[id], sized(body)]);
const type = (parameters: number, results: number): Uint8Array =>
  join([[0x60], sized(new Array(parameters).fill(0x7f)), sized(new Array(results).fill(0x7f))]);

/** Firmware with 64 KiB of memory, 8 sectors of 512 bytes, and calls that return 0. fw_format is its first function. */
export function assemble({ imports = [], code = {}, start, syncParameters = 0 }: Sketch = {}): Uint8Array {
  const defaults = {
    fw_format: 0,
    fw_mount: 0,
    fw_read: 0,
    fw_write: 0,
    fw_sync: 0,
    fw_sector_bytes: 512,
    fw_sectors: 8,
    fw_buffer: 1024,
  };
  const parameters: Record<string, number> = { fw_read: 2, fw_write: 2, fw_sync: syncParameters };
  const functions = Object.entries(defaults)
    .filter(([name]) => code[name] !== null)
    .map(([name, result]) => ({ name, type: type(parameters[name] ?? 0, 1), body: code[name] ?? i32(result) }));
  if (start) functions.push({ name: "start", type: type(0, 0), body: start });
  const first = imports.length;
  return join([
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    section(
      1,
      list([...imports.map(([, , taken, given]) => type(taken, given)), ...functions.map((each) => each.type)]),
    ),
    section(2, list(imports.map(([module, name], index) => join([text(module), text(name), [0, index]])))),
    section(3, list(functions.map((_, index) => [first + index]))),
    section(5, [1, 0, 1]),
    section(
      7,
      list([
        join([text("memory"), [2, 0]]),
        ...functions.map(({ name }, index) => join([text(name), [0, first + index]])),
      ]),
    ),
    start ? section(8, [first + functions.length - 1]) : [],
    section(10, list(functions.map(({ body }) => sized([0, ...body, 0x0b])))),
  ]);
}
