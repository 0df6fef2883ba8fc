import { WASM_BASE64 } from "./generated/divide-wasm.js";
import { remainderRows } from "./polynomial.js";

type Kernel = (at: number, bytes: number, count: number, mask: number, out: number, stride: number) => void;

interface Kernels {
  memory: WebAssembly.Memory;
  divideNarrow: Kernel;
  divideWide: Kernel;
}

export const MAX_MESSAGES = 32;
const VECTOR_BYTES = 16;
const STEP_BYTES = 8;
const WASM_PAGE_BYTES = 65536;

let compiled: WebAssembly.Module | undefined;

function instantiate(): Kernels {
  compiled ??= new WebAssembly.Module(Uint8Array.from(atob(WASM_BASE64), (letter) => letter.charCodeAt(0)));
  return new WebAssembly.Instance(compiled).exports as unknown as Kernels;
}

/** Polynomial division in WebAssembly SIMD (assembly/divide.ts), with the results of TableDivider. */
export class SimdDivider {
  /** Where `divide` leaves the remainders, one after another. Read the field anew after each call. */
  remainders = new Uint8Array(0);
  private input = new Uint8Array(0);
  private readonly memory: WebAssembly.Memory;
  private readonly kernel: Kernel;
  private readonly maskAt: number;
  private readonly remaindersAt: number;
  private readonly inputAt: number;

  /** `mask` has the length of a remainder, and is XORed into each. */
  constructor(
    divisor: bigint,
    private readonly mask: Uint8Array,
  ) {
    const vectors = Math.ceil(mask.length / VECTOR_BYTES);
    const rowBytes = vectors * VECTOR_BYTES;
    const kernels = instantiate();
    this.memory = kernels.memory;
    this.kernel = vectors === 1 ? kernels.divideNarrow : kernels.divideWide;
    this.maskAt = STEP_BYTES * 256 * rowBytes;
    this.remaindersAt = this.maskAt + rowBytes;
    this.inputAt = this.remaindersAt + (MAX_MESSAGES + 3) * rowBytes;
    this.reserve(0);

    const heap = new Uint8Array(this.memory.buffer);
    const rows = remainderRows(divisor, STEP_BYTES, rowBytes);
    let to = 0;
    for (let vector = 0; vector < vectors; vector++) {
      for (let slice = STEP_BYTES - 1; slice >= 0; slice--) {
        for (let byte = 0; byte < 256; byte++) {
          const from = (256 * slice + byte) * rowBytes + vector * VECTOR_BYTES;
          for (let i = 0; i < VECTOR_BYTES; i++) heap[to++] = rows[from + i];
        }
      }
    }
    heap.set(mask, this.maskAt);
  }

  /** Divides `count` adjacent messages of `length` bytes (at least 1), the first at bytes[start]. Copies all `bytes`. */
  divide(bytes: Uint8Array, start: number, length: number, count: number): void {
    if (bytes.length > this.input.length) this.reserve(bytes.length);
    this.input.set(bytes);
    this.kernel(this.inputAt + start, length, count, this.maskAt, this.remaindersAt, this.mask.length);
  }

  private reserve(inputBytes: number): void {
    // A kernel reads a whole step even of a shorter message.
    const missingBytes = this.inputAt + inputBytes + STEP_BYTES - this.memory.buffer.byteLength;
    if (missingBytes > 0) this.memory.grow(Math.ceil(missingBytes / WASM_PAGE_BYTES));
    const { buffer } = this.memory;
    this.input = new Uint8Array(buffer, this.inputAt, buffer.byteLength - this.inputAt - STEP_BYTES);
    this.remainders = new Uint8Array(buffer, this.remaindersAt, MAX_MESSAGES * this.mask.length);
  }
}
