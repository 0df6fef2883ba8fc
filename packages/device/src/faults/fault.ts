import * as z from "zod";
import { DeviceError } from "../errors.js";
import type { Geometry } from "../profiles/profile.js";
import { expecting, oneOf, parseWith, real, refuseNewer, section, whole } from "../schema.js";

/** A defect to give a chip. With no `die`, one that names a block is on die 0, and any other on every die. */
export type Fault = { readonly die?: number } & (
  | /** Every program of that page fails; with no `page`, of any page of the block. */
  { readonly kind: "program-fail"; readonly block: number; readonly page?: number }
  /** `bad-block`: it has the factory mark, and its programs and erases fail. */
  | { readonly kind: "erase-fail" | "bad-block"; readonly block: number }
  /** The `nth` such operation from now on fails, once. */
  | { readonly kind: "program-fail" | "erase-fail"; readonly nth: number }
  /** The chance that an operation fails; for `stuck-byte`, that an erase leaves the block a new stuck byte. */
  | { readonly kind: "program-fail" | "erase-fail" | "stuck-byte"; readonly rate: number }
  /** With no `page` it is in every page of its block; with no `block` either, it is a bad column. */
  | {
      readonly kind: "stuck-byte";
      readonly block?: number;
      readonly page?: number;
      readonly column: number;
      readonly value: number;
    }
);

const FAULT_FILE_VERSION = 1;
const MAX_FAULTS = 1_000_000;

/** The sets of keys that each kind takes, besides `kind` and `die`. */
const FORMS = {
  "program-fail": ["block page", "block", "nth", "rate"],
  "erase-fail": ["block", "nth", "rate"],
  "bad-block": ["block"],
  "stuck-byte": ["block page column value", "block column value", "column value", "rate"],
};

const index = whole(0, 2 ** 31 - 1).optional();
const entrySchema = section({
  kind: oneOf(["program-fail", "erase-fail", "bad-block", "stuck-byte"]),
  die: index,
  block: index,
  page: index,
  column: index,
  value: whole(0, 255).optional(),
  nth: whole(1, Number.MAX_SAFE_INTEGER).optional(),
  rate: real(0, 1).optional(),
});

const fileSchema = section({
  version: whole(1, FAULT_FILE_VERSION).optional(),
  faults: z.array(z.unknown(), expecting("a list")).max(MAX_FAULTS, `has more than ${MAX_FAULTS} entries`),
});

/** Checks one entry, and its address too if there is a chip to check it against. Errors begin with `subject`. */
export function parseFault(value: unknown, subject: string, geometry?: Geometry): Fault {
  const entry = parseWith(entrySchema, value, "bad-fault", subject);
  const given = Object.entries(entry).filter(([, setting]) => setting !== undefined);
  const form = given.flatMap(([key]) => (key === "kind" || key === "die" ? [] : [key])).join(" ");
  if (!FORMS[entry.kind].includes(form)) {
    const forms = FORMS[entry.kind].map((keys) => `{${keys.replaceAll(" ", ", ")}}`).join(" or ");
    throw new DeviceError("bad-fault", `${subject}: ${entry.kind} takes ${forms}, not {${form.replaceAll(" ", ", ")}}`);
  }
  if (geometry) {
    const { dies, blocks, pagesPerBlock, pageBytes, spareBytes } = geometry;
    const counts = { die: dies, block: blocks, page: pagesPerBlock, column: pageBytes + spareBytes };
    for (const key of ["die", "block", "page", "column"] as const) {
      if ((entry[key] ?? 0) < counts[key]) continue;
      const reason = `${key} ${entry[key]} is not on this chip: use 0 to ${counts[key] - 1}`;
      throw new DeviceError("bad-fault", `${subject} (${entry.kind}): ${reason}`);
    }
  }
  return Object.fromEntries(given) as Fault;
}

/**
 * Checks the value of a fault file, `{ version?, faults: [...] }` or the bare list. Throws `bad-fault`, naming the
 * entry by its number from 1. Addresses are checked when a chip takes the faults.
 */
export function parseFaults(value: unknown): Fault[] {
  refuseNewer(value, FAULT_FILE_VERSION, "bad-fault", "fault file");
  const file = parseWith(fileSchema, Array.isArray(value) ? { faults: value } : value, "bad-fault", "fault file");
  return file.faults.map((entry, position) => {
    try {
      return parseFault(entry, `fault ${position + 1}`);
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      const list = Array.isArray(value) ? [] : ["faults"];
      throw new DeviceError(error.code, error.message, [...list, position, ...error.path]);
    }
  });
}
