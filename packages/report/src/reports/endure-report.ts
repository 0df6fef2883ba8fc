import {
  type EndureResult,
  formatAmplification,
  formatBytes,
  formatCount,
  formatNumber,
  formatPercent,
  formatSeconds,
  type LifeSample,
  offeredBy,
  plural,
} from "@nandlab/lab/internal";
import { lifeChart } from "../charts/run-charts.js";
import { wearChart } from "../charts/wear-chart.js";
import { type Content, type Html, html } from "../page/html.js";
import { codeBlock, commandBlock, lead, notice, page, paragraph, section, table, tiles } from "../page/page.js";

function sentences({ hostBytesWritten, deviceWrites, reason, wear, chip, lost, verify }: EndureResult): string[] {
  const when = verify.remounted ? "at the end, and again after a remount" : "as far as the life came, with no remount";
  const found = lost === 0 ? "No sector was lost" : `${plural(lost, "sector")} read wrong or not at all`;
  return [
    `The host wrote ${formatBytes(hostBytesWritten)}, ${formatNumber(deviceWrites)} times the disk's size. The end: ${reason}.`,
    `Blocks were erased ${formatCount(wear.min)} to ${formatCount(wear.max)} times, ${formatNumber(wear.mean)} on average, of a rated ${formatCount(chip.endurance)}.`,
    `${found}. Data was ${verify.compared ? "compared" : "read but not compared, as the fidelity is timing,"} ${when}.`,
  ];
}

/** The first sample at which each thing had happened. */
function story({ timeline, chip, reason, hostBytesWritten }: EndureResult): Html {
  const milestones: [string, (sample: LifeSample) => boolean][] = [
    ["A block reaches its rated erases", ({ wear }) => wear.max >= chip.endurance],
    ["The average block reaches them", ({ wear }) => wear.mean >= chip.endurance],
    ["The first block is retired", ({ blocksRetired }) => Boolean(blocksRetired)],
  ];
  const rows = milestones
    .map(([text, hasHappened]) => ({ text, bytes: timeline.find(hasHappened)?.hostBytesWritten }))
    .flatMap(({ text, bytes }) => (bytes === undefined ? [] : [{ text, bytes }]))
    .sort((a, b) => a.bytes - b.bytes)
    .concat({ text: `The end: ${reason}`, bytes: hostBytesWritten })
    .map(({ text, bytes }) => [
      text,
      formatBytes(bytes),
      formatPercent(hostBytesWritten > 0 ? bytes / hostBytesWritten : 1),
    ]);
  return section("The life", table(["", "By host writes of", "Share of the life"], rows));
}

function overLife({ timeline, chip, blocksRetired }: EndureResult): Content {
  if (timeline.length < 2) return undefined;
  const line = (label: string, of: (sample: LifeSample) => number) => ({
    label,
    points: timeline.map((sample) => [sample.hostBytesWritten, of(sample)] as const),
  });
  const amplification = timeline.flatMap(({ hostBytesWritten: end, programs }, index) => {
    const { hostBytesWritten: start, programs: before } = timeline[index - 1] ?? { hostBytesWritten: 0, programs: 0 };
    const ratio = ((programs - before) * chip.pageBytes) / (end - start);
    return [[start, ratio] as const, [end, ratio] as const];
  });
  const erases = [
    line("most worn", ({ wear }) => wear.max),
    line("mean", ({ wear }) => wear.mean),
    line("least worn", ({ wear }) => wear.min),
  ];
  const retired = line("", (sample) => sample.blocksRetired ?? 0);
  return section(
    "Over the life",
    lifeChart("Erases of a block", erases, "Erases"),
    lifeChart("Write amplification", [{ label: "", points: amplification }], "Bytes programmed for each byte written"),
    blocksRetired > 0 && timeline[0].blocksRetired !== null && lifeChart("Blocks retired", [retired], "Blocks"),
  );
}

function losses({ verify: { problems } }: EndureResult): Content {
  const rows = problems.map(({ offsetBytes, found }) => [formatCount(offsetBytes), found]);
  return rows.length > 0 && section("The first sectors that were lost", table(["At byte", "Found"], rows));
}

/** One life as a page that needs nothing else. */
export function renderEndureReport(result: EndureResult): string {
  const { chip, config, meanToMaxWear, bytesRepaired } = result;
  const geometry = `${plural(chip.dies, "die")} of ${plural(chip.blocks, "block")}`;
  const repaired = bytesRepaired === null ? "" : ` Repaired: ${plural(bytesRepaired, "byte")}.`;
  return page(
    `A whole life of ${chip.name}`,
    [
      `${geometry}, ${formatBytes(chip.logicalBytes)} offered${offeredBy(config)}, ${config.fidelity} fidelity`,
      html`<br>`,
      result.workload,
    ],
    result.failures.map((text) => notice("failure", text)),
    result.warnings.map((text) => notice("warning", text)),
    lead(sentences(result)),
    tiles([
      {
        label: "Host wrote",
        value: formatBytes(result.hostBytesWritten),
        detail: `in ${formatSeconds(result.simulatedSeconds)}`,
      },
      {
        label: "Write amplification",
        value: formatAmplification(result.writeAmplification),
        detail: "over the whole life",
      },
      {
        label: "Evenness of wear",
        value: meanToMaxWear === null ? "–" : formatPercent(meanToMaxWear),
        detail: "mean over most worn",
      },
      { label: "Sectors lost", value: formatCount(result.lost), detail: plural(result.violations, "violation") },
    ]),
    story(result),
    losses(result),
    overLife(result),
    section(
      "Wear",
      paragraph(`Retired: ${plural(result.blocksRetired, "block")}.${repaired}`),
      wearChart(result, "Wear map"),
    ),
    section(
      "Repeat this life",
      commandBlock(result.command),
      html`<details><summary>Every setting</summary>${codeBlock(JSON.stringify(config, undefined, 2))}</details>`,
    ),
  );
}
