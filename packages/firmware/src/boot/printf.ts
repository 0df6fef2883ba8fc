import type { Ram } from "./ram.js";

const CONVERSION = /%([-+ #0]*)(\*|\d*)(?:\.(\*|\d*))?(hh|h|ll|l|j|z|t)?([diuoxXcspfFeEgG%])/g;
const MAX_WIDTH = 1024;
const BITS: Record<string, number> = { hh: 8, h: 16, ll: 64, j: 64 };
const RADIX: Record<string, number> = { o: 8, x: 16, X: 16, p: 16 };

function formatReal(size: number, kind: string, precision = 6): string {
  if (!Number.isFinite(size)) return Number.isNaN(size) ? "nan" : "inf";
  const digits = Math.min(precision, 100);
  if (kind === "f") return size.toFixed(digits);
  const text =
    kind === "e"
      ? size.toExponential(digits)
      : size.toPrecision(digits || 1).replace(/\.0*(?=e|$)|(?<=\.\d*[1-9])0+(?=e|$)/, "");
  return text.replace(/(?<=e[-+])(?=\d$)/, "0");
}

/** C's `printf` for a wasm32 module that has no C library. `list` points to the arguments, each at its own alignment. */
export function printf(ram: Ram, format: number, list: number): string {
  let next = list;
  const take = (bytes: number): DataView => {
    next = Math.ceil(next / bytes) * bytes + bytes;
    return ram.fields(next - bytes, bytes, "printf");
  };
  const count = (text: string): number => (text === "*" ? take(4).getInt32(0, true) : Number(text));

  /** The sign or the base's prefix, and the rest. */
  const convert = (kind: string, flags: string, bits: number, precision?: number): [string, string] => {
    const plus = flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
    if (kind === "c") return ["", String.fromCharCode(take(4).getUint8(0))];
    if (kind === "s") return ["", ram.text(take(4).getUint32(0, true), "printf", precision)];
    if ("fFeEgG".includes(kind)) {
      const real = take(8).getFloat64(0, true);
      return [real < 0 ? "-" : plus, formatReal(Math.abs(real), kind.toLowerCase(), precision)];
    }
    const raw = bits === 64 ? take(8).getBigInt64(0, true) : BigInt(take(4).getInt32(0, true));
    const signed = "di".includes(kind);
    const value = signed ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
    const digits = (value < 0 ? -value : value).toString(RADIX[kind] ?? 10).padStart(precision ?? 0, "0");
    if (signed) return [value < 0 ? "-" : plus, digits];
    const marked = kind === "p" || (flags.includes("#") && value !== 0n && kind !== "u");
    return [marked ? (kind === "o" ? "0" : "0x") : "", digits];
  };

  return ram
    .text(format, "printf")
    .replace(CONVERSION, (_, flags: string, wide: string, fine: string | undefined, size = "", kind: string) => {
      if (kind === "%") return "%";
      const asked = count(wide);
      const width = Math.min(Math.abs(asked), MAX_WIDTH);
      const precision = fine === undefined ? -1 : Math.min(count(fine), MAX_WIDTH);
      const [prefix, rest] = convert(kind, flags, BITS[size] ?? 32, precision < 0 ? undefined : precision);
      const body = flags.includes("0") && !flags.includes("-") ? rest.padStart(width - prefix.length, "0") : rest;
      const text = "XEGF".includes(kind) ? (prefix + body).toUpperCase() : prefix + body;
      return flags.includes("-") || asked < 0 ? text.padEnd(width) : text.padStart(width);
    });
}
