import * as z from "zod";
import { DeviceError, type DeviceErrorCode } from "./errors.js";

const MAX_QUOTED_CHARS = 40;
const MAX_PROBLEMS_SHOWN = 5;

function editDistance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + (from[i] === to[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[to.length];
}

/** Names the choice that `word` is most likely a slip for, or else all of them. */
export function suggest(word: string, choices: readonly string[]): string {
  const typed = word.slice(0, MAX_QUOTED_CHARS).toLowerCase();
  const distances = choices.map((choice) => editDistance(typed, choice.toLowerCase()));
  const least = Math.min(...distances);
  if (least <= Math.max(2, typed.length / 2)) return `did you mean "${choices[distances.indexOf(least)]}"?`;
  return `use one of ${choices.join(", ")}`;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.slice(0, MAX_QUOTED_CHARS));
  if (Array.isArray(value)) return "a list";
  if (value === null) return "empty";
  return isMapping(value) ? "a mapping" : String(value);
}

/** The error option of a schema that wants `wanted`. */
export function expecting(wanted: string): { error: (issue: { input?: unknown }) => string } {
  return {
    error: ({ input }) =>
      input === undefined ? `is missing: give ${wanted}` : `must be ${wanted}, not ${show(input)}`,
  };
}

function fold(value: unknown): unknown {
  return typeof value === "string" ? value.trim().toLowerCase() : value;
}

/** Numbers may come quoted. A comma is left to fail, as 2,048 and 0,001 cannot both be read by one rule. */
function unquote(value: unknown): unknown {
  return typeof value === "string" && value.trim() !== "" && !Number.isNaN(Number(value)) ? Number(value) : value;
}

export function whole(min: number, max: number): z.ZodType<number> {
  const inRange = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= min && Number(value) <= max;
  return z.preprocess(unquote, z.custom<number>(inRange, expecting(`a whole number from ${min} to ${max}`)));
}

export function real(min: number, max: number): z.ZodType<number> {
  const inRange = (value: unknown): boolean => typeof value === "number" && value >= min && value <= max;
  return z.preprocess(unquote, z.custom<number>(inRange, expecting(`a number from ${min} to ${max}`)));
}

export function flag(): z.ZodType<boolean> {
  const unquoted = (value: unknown): unknown =>
    fold(value) === "true" ? true : fold(value) === "false" ? false : value;
  return z.preprocess(unquoted, z.boolean(expecting("true or false")));
}

export function text(pattern: RegExp, wanted: string): z.ZodType<string> {
  return z.string(expecting(wanted)).trim().regex(pattern, expecting(wanted));
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): z.ZodType<Choice> {
  const error = (issue: { input?: unknown }): string =>
    typeof issue.input === "string"
      ? `cannot be ${show(issue.input)}: ${suggest(issue.input, choices)}`
      : expecting(`one of ${choices.join(", ")}`).error(issue);
  return z.preprocess(fold, z.enum(choices, { error }));
}

/** A mapping whose keys may be in any letter case. An unknown key is an error that suggests the right one. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const keys = Object.keys(shape);
  const respell = (value: unknown): unknown => {
    if (!isMapping(value)) return value;
    const taken = new Set(Object.keys(value));
    const entries = Object.entries(value).map(([typed, entry]) => {
      const key = keys.find((known) => fold(known) === fold(typed) && !taken.has(known)) ?? typed;
      taken.add(key);
      return [key, entry];
    });
    return Object.fromEntries(entries);
  };
  const strict = z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `has the unknown key ${show(issue.keys[0])}: ${suggest(issue.keys[0], keys)}`
        : expecting(`a mapping with the keys ${keys.join(", ")}`).error(issue),
  });
  return z.preprocess(respell, strict) as z.ZodType<z.output<z.ZodObject<Shape>>>;
}

/** Checked before the rest, since a newer file's other keys would only mislead. */
export function refuseNewer(value: unknown, newest: number, code: DeviceErrorCode, subject: string): void {
  if (!isMapping(value) || typeof value.version !== "number" || value.version <= newest) return;
  throw new DeviceError(
    code,
    `${subject} has version ${value.version}, and this nandlab reads up to ${newest}: upgrade it`,
  );
}

/** Parses `value`, or throws a `DeviceError` that names `subject` and the place of each problem. */
export function parseWith<T>(schema: z.ZodType<T>, value: unknown, code: DeviceErrorCode, subject: string): T {
  // Compiling a schema takes longer than the few values that it will see.
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  // A misspelt key is also a missing one, and the misspelling is the cause.
  const unknownKeys = result.error.issues.filter((issue) => issue.code === "unrecognized_keys");
  const problems = (unknownKeys.length > 0 ? unknownKeys : result.error.issues)
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map((issue) => `${subject}${issue.path.length > 0 ? `: ${issue.path.join(".")}` : ""} ${issue.message}`);
  const path = unknownKeys[0] ? [...unknownKeys[0].path, unknownKeys[0].keys[0]] : result.error.issues[0].path;
  throw new DeviceError(code, problems.join("\n"), path);
}
