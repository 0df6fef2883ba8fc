import { builtInProfile, type ChipProfile } from "@nandlab/device";
import { UsageError } from "../base/errors.js";
import type { Findings, Row } from "./findings.js";
import { reproduceMicron } from "./micron.js";
import { compareSeekWindows } from "./seek-window.js";
import { compareSensing } from "./sensing.js";
import { reproduceSst } from "./sst.js";
import { reproduceToshiba } from "./toshiba.js";

const CHIPS = ["toshiba-32mb", "mt29f2g08", "sst-mlc4", "sst-mlc8"];

/** Runs every experiment. `edited` takes the place of the built-in profile that has its name. */
export function runExperiments(seed: number, edited?: ChipProfile): Findings[] {
  if (edited !== undefined && !CHIPS.includes(edited.name)) {
    throw new UsageError("bad-profile", `no source describes "${edited.name}": name it one of ${CHIPS.join(", ")}`);
  }
  const profile = (name: string): ChipProfile =>
    edited?.name === name ? structuredClone(edited) : builtInProfile(name);
  const experiments = [reproduceToshiba, reproduceMicron, reproduceSst, compareSeekWindows, compareSensing];
  return experiments.map((experiment) => experiment({ seed, profile }));
}

export const ROW_HEAD = ["Figure", "Published", "Model", "Kind", "Result"];

export const KINDS_EXPLAINED =
  "set: a profile's setting, read back. measured: it comes out of running the model. " +
  "fitted: measured, but with unpublished parameters chosen to meet it, so it shows consistency and predicts nothing.";

export function rowCells({ name, published, measured, unit, kind, fitted, ok, check }: Row): string[] {
  const bound = check.includes("most") ? "≤ " : check.includes("least") ? "≥ " : "";
  const shown = [`${bound}${published} ${unit}`.trim(), `${measured} ${unit}`.trim()];
  return [name, ...shown, fitted ? `${kind}, fitted` : kind, ok ? "ok" : "OFF"];
}
