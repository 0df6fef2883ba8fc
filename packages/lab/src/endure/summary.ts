import {
  formatBytes,
  formatCount,
  formatNumber,
  formatPercent,
  formatSeconds,
  formatTable,
  plural,
} from "../base/format.js";
import { offeredBy } from "../run/findings.js";
import type { EndureResult } from "./endure.js";

function checkedLine({ verify }: EndureResult): string {
  const what = verify.compared
    ? `${plural(verify.checked, "sector")} compared`
    : "only that pages can be read, as timing fidelity stores no data";
  return verify.remounted ? `${what}; all at the end, and again after a remount` : `${what}; no remount`;
}

export function summarizeEndure(result: EndureResult): string {
  const { chip, config, wear, meanToMaxWear, writeAmplification } = result;
  const geometry = `${plural(chip.dies, "die")} of ${plural(chip.blocks, "block")}`;
  const evenness = meanToMaxWear === null ? "" : ` (${formatPercent(meanToMaxWear)} of the most worn block's)`;
  const repaired = result.bytesRepaired === null ? "" : `, ${plural(result.bytesRepaired, "byte")} repaired`;
  const extras = [
    ...(config.staticPercent ? [`${config.staticPercent}% static data`] : []),
    ...(config.defectRate ? [`${config.defectRate} stuck bytes for each erase`] : []),
  ];
  const rows = [
    ["Chip", `${chip.name}: ${geometry}, rated for ${plural(chip.endurance, "erase")}, ${config.fidelity} fidelity`],
    ["Workload", [result.workload, ...extras].join(", ")],
    ["Ended", result.reason],
    [
      "Host wrote",
      `${formatBytes(result.hostBytesWritten)}, ${formatNumber(result.deviceWrites)} times the ${formatBytes(chip.logicalBytes)} offered${offeredBy(config)}`,
    ],
    ["Write amplification", writeAmplification?.toFixed(2) ?? "none: nothing was written"],
    ["Simulated time", formatSeconds(result.simulatedSeconds)],
    [
      "Erases of a block",
      `${formatCount(wear.min)} to ${formatCount(wear.max)}, mean ${formatNumber(wear.mean)}${evenness}`,
    ],
    ["Defects", `${plural(result.blocksRetired, "block")} retired${repaired}`],
    ["Checked", checkedLine(result)],
    ["Lost", plural(result.lost, "sector")],
  ];
  return formatTable(rows.map((row) => row.map((cell) => cell.replace(/\p{Cc}/gu, "?"))));
}
