import { formatBytes, formatCount, formatTable, plural } from "../base/format.js";
import type { CrashResult } from "./crash.js";

function list(counts: Record<string, number>): string {
  const words = (key: string): string => key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return Object.entries(counts)
    .map(([key, count]) => `${words(key)} ${formatCount(count)}`)
    .join(", ");
}

export function summarizeCrash(result: CrashResult): string {
  const { chip, config, where, unsyncedPages } = result;
  const { busCycle, readBusy, quiet, twoPagesInPipeline } = where.chip;
  const busy = (operation: "program" | "erase"): string => {
    const parts = list({ early: where.chip[`${operation}Early`], late: where.chip[`${operation}Late`] });
    return `${operation} busy ${formatCount(where.chip[`${operation}Busy`])} (${parts})`;
  };
  const geometry = `${plural(chip.dies, "die")} of ${plural(chip.blocks, "block")}`;
  const work = [plural(result.requests, "request"), plural(result.collections, "collection")];
  const checks = `${plural(result.fullChecks, "check")} and ${plural(result.overwrites, "overwrite")} of the whole device`;
  const worn = result.chips > 1 ? `, ${plural(result.chips - 1, "chip")} worn out and replaced` : "";
  const marks = result.marksRewritten > 0 ? `, besides ${plural(result.marksRewritten, "mark")} rewritten` : "";
  const rows = [
    ["Chip", `${chip.name}: ${geometry}, ${formatBytes(chip.logicalBytes)} offered, ${config.fidelity} fidelity`],
    ...(config.unsafe ? [["Unsafe variant", config.unsafe]] : []),
    ["Cuts", `${formatCount(result.cuts)}, up to ${where.longestRun} in a row, ${where.inCollection} in collection`],
    ["  the host was in", list(where.host)],
    ["  the chip was in", list({ busCycle, readBusy, twoPagesInPipeline, quiet })],
    ["", `${busy("program")}, ${busy("erase")}`],
    ["Other events", list(result.events)],
    [
      "Work",
      [...work, plural(result.cleanStops, "clean stop"), `${formatCount(result.ageHours)} h of ageing`].join(", "),
    ],
    [
      "Defects",
      `${plural(result.blocksRetired, "block")} retired, ${plural(result.bytesRepaired, "byte")} repaired${worn}`,
    ],
    ["Unsynced pages", `${formatCount(unsyncedPages.new)} came back new, ${formatCount(unsyncedPages.old)} old`],
    ["Needless warnings", `${formatCount(result.needlessWarnings)} of a dropped page`],
    ["Checked", `${plural(result.sectorsChecked, "sector")}; ${checks}`],
    ["Lost", plural(result.lost, "sector")],
    ["Corrupt", plural(result.corrupt, "sector")],
    ["Failed mounts", formatCount(result.failedMounts)],
    ["Violations", formatCount(result.violations) + marks],
    ["Verdict", result.ok ? "passed" : "FAILED"],
  ];
  return formatTable(rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, "?"))));
}
