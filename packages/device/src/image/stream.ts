import { DeviceError } from "../errors.js";

const FIRST_CHUNK_BYTES = 1 << 14;
const MAX_CHUNK_BYTES = 1 << 24;

/** Appends little-endian values to a list of chunks. */
export class ImageWriter {
  private readonly full: Uint8Array[] = [];
  private chunk = new Uint8Array(FIRST_CHUNK_BYTES);
  private view = new DataView(this.chunk.buffer);
  private used = 0;

  uint32(value: number): void {
    const at = this.reserve(4);
    this.view.setUint32(at, value, true);
  }

  int32(value: number): void {
    this.uint32(value >>> 0);
  }

  float64(value: number): void {
    const at = this.reserve(8);
    this.view.setFloat64(at, value, true);
  }

  /** Copies the bytes, without their count. */
  bytes(source: Uint8Array): void {
    const at = this.reserve(source.length);
    this.chunk.set(source, at);
  }

  json(value: unknown): void {
    const text = new TextEncoder().encode(JSON.stringify(value));
    this.uint32(text.length);
    this.bytes(text);
  }

  /** The count of bytes written. */
  get length(): number {
    return this.full.reduce((sum, chunk) => sum + chunk.length, this.used);
  }

  copyTo(target: Uint8Array, start: number): void {
    let at = start;
    for (const chunk of [...this.full, this.chunk.subarray(0, this.used)]) {
      target.set(chunk, at);
      at += chunk.length;
    }
  }

  private reserve(count: number): number {
    if (this.used + count > this.chunk.length) {
      this.full.push(this.chunk.subarray(0, this.used));
      this.chunk = new Uint8Array(Math.max(count, Math.min(2 * this.chunk.length, MAX_CHUNK_BYTES)));
      this.view = new DataView(this.chunk.buffer);
      this.used = 0;
    }
    this.used += count;
    return this.used - count;
  }
}

export function corruptImage(reason: string): DeviceError {
  return new DeviceError("image-corrupt", `the chip image is damaged: ${reason}`);
}

/** Reads what an `ImageWriter` wrote. Running off the end, or a value out of range, is `image-corrupt`. */
export class ImageReader {
  private readonly view: DataView;
  private at = 0;

  constructor(private readonly source: Uint8Array) {
    this.view = new DataView(source.buffer, source.byteOffset, source.length);
  }

  uint32(): number {
    return this.view.getUint32(this.take(4), true);
  }

  int32(): number {
    return this.uint32() | 0;
  }

  /** A `uint32` that must be less than `limit`. */
  below(limit: number): number {
    const value = this.uint32();
    if (value >= limit) throw corruptImage(`it holds ${value} where ${limit - 1} is the most that fits the chip`);
    return value;
  }

  float64(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  /** A view of the image, not a copy. */
  bytes(count: number): Uint8Array {
    const at = this.take(count);
    return this.source.subarray(at, at + count);
  }

  json(): unknown {
    const text = new TextDecoder().decode(this.bytes(this.uint32()));
    try {
      return JSON.parse(text);
    } catch {
      throw corruptImage("a JSON part does not parse");
    }
  }

  requireEnd(): void {
    if (this.at < this.source.length) throw corruptImage("it goes on past its last die");
  }

  private take(count: number): number {
    if (count > this.source.length - this.at) throw corruptImage("a part runs past its end");
    this.at += count;
    return this.at - count;
  }
}
