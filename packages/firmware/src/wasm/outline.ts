import { FirmwareError } from "../contract/errors.js";
import { HEADER_BYTES, Kind, Reader, Section } from "./binary.js";
import { readConstant } from "./instructions.js";

export interface RawSection {
  readonly id: number;
  readonly body: Uint8Array;
}

/** What a valid module declares. A signature reads as `(i32, i32) -> void`. */
export interface Outline {
  readonly sections: readonly RawSection[];
  readonly imports: readonly { module: string; name: string; signature: string }[];
  readonly exports: ReadonlyMap<string, { kind: number; index: number }>;
  /** Of every function, the imported ones first. */
  readonly signatures: readonly string[];
  /** The first value of each global. */
  readonly globals: readonly number[];
  /** Where each piece of initialised data ends. */
  readonly dataEnds: readonly number[];
  /** From the name section, if there is one. */
  readonly functionNames: ReadonlyMap<number, string>;
  readonly globalNames: ReadonlyMap<number, string>;
}

const TYPE_NAMES: Record<number, string> = { 127: "i32", 126: "i64", 125: "f32", 124: "f64", 123: "v128" };
const NAMES_OF = { FUNCTIONS: 1, GLOBALS: 7 };
const FUNCTION_TYPE = 0x60;

function splitSections(reader: Reader): RawSection[] {
  const sections: RawSection[] = [];
  while (!reader.done) sections.push({ id: reader.byte(), body: reader.sized() });
  return sections;
}

function readSignature(reader: Reader): string {
  if (reader.byte() !== FUNCTION_TYPE) throw new FirmwareError("bad-firmware", "it uses wasm's garbage collection");
  const types = (): string => reader.list(() => TYPE_NAMES[reader.byte()] ?? "ref").join(", ");
  return `(${types()}) -> ${types() || "void"}`;
}

function readNames(sections: readonly RawSection[], subsection: number): Map<number, string> {
  const customs = sections.filter(({ id }) => id === Section.CUSTOM).map(({ body }) => new Reader(body));
  const names = customs.find((custom) => custom.name() === "name");
  const found = names && splitSections(names).find(({ id }) => id === subsection);
  if (!found) return new Map();
  const reader = new Reader(found.body);
  return new Map(reader.list(() => [reader.number(), reader.name()] as const));
}

function readDataEnd(reader: Reader): number {
  const mode = reader.number();
  if (mode === 2) reader.number();
  const start = mode === 1 ? Number.NaN : readConstant(reader);
  return start + reader.sized().length;
}

export function outlineOf(bytes: Uint8Array): Outline {
  const sections = splitSections(new Reader(bytes.subarray(HEADER_BYTES)));
  const entries = <Item>(id: number, item: (reader: Reader) => Item): Item[] => {
    const reader = new Reader(sections.find((section) => section.id === id)?.body ?? Uint8Array.of(0));
    return reader.list(() => item(reader));
  };
  const types = entries(Section.TYPE, readSignature);
  const imports = entries(Section.IMPORT, (reader) => {
    const [module, name] = [reader.name(), reader.name()];
    if (reader.byte() === Kind.FUNCTION) return { module, name, signature: types[reader.number()] };
    if (name === "__linear_memory") throw new FirmwareError("bad-firmware", "it is an object file: link it first");
    throw new FirmwareError(
      "bad-firmware",
      `it imports ${module}.${name}, which is not a function. Firmware has its own memory, tables and globals`,
    );
  });
  return {
    sections,
    imports,
    exports: new Map(
      entries(Section.EXPORT, (reader) => [reader.name(), { kind: reader.byte(), index: reader.number() }] as const),
    ),
    signatures: [
      ...imports.map(({ signature }) => signature),
      ...entries(Section.FUNCTION, (reader) => types[reader.number()]),
    ],
    globals: entries(Section.GLOBAL, (reader) => {
      reader.at += 2;
      return readConstant(reader);
    }),
    dataEnds: entries(Section.DATA, readDataEnd),
    functionNames: readNames(sections, NAMES_OF.FUNCTIONS),
    globalNames: readNames(sections, NAMES_OF.GLOBALS),
  };
}
