import { isCoded, UsageError } from "@nandlab/lab/internal";
import { readTextFile } from "@nandlab/workload/node";

/**
 * Reads a JSON or YAML file as people save them, and hands its value to `interpret`. A typed error from `interpret`
 * comes out as a `UsageError` that names the file, and the line too if the error has a `path` of keys and indexes.
 */
export async function readDataFile<T>(path: string, interpret: (value: unknown) => T): Promise<T> {
  const text = readTextFile(path);
  const { parseDataText } = await import("./data-text.js");
  const { value, lineOf } = parseDataText(text, path);
  try {
    return interpret(value);
  } catch (error) {
    if (!isCoded(error)) throw error;
    const line = "path" in error && Array.isArray(error.path) ? lineOf(error.path) : undefined;
    throw new UsageError(error.code, `${path}${line === undefined ? "" : `, line ${line}`}: ${error.message}`);
  }
}
