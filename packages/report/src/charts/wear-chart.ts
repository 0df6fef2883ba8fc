import type { RunResult, WearMap } from "@nandlab/lab/internal";
import { formatCount, plural } from "@nandlab/lab/internal";
import * as Plot from "@observablehq/plot";
import type { Html } from "../page/html.js";
import { COLORS, chart } from "./chart.js";

const RAMP = ["#e3eefa", "#7fb0e0", "#2563b0", "#12305c"];
const DEFECTS = {
  bad: { label: "bad from the factory", color: "#1b2430" },
  retired: { label: "retired", color: "#d92d20" },
  badBytes: { label: "has repaired bytes", color: "#ffb020" },
} as const;

type Mark = WearMap["marks"][number];

/** The power of two that makes the map about `aspect` times as wide as it is high. */
function columnsFor(cells: number, aspect: number): number {
  return Math.max(16, 2 ** Math.round(Math.log2(Math.sqrt(cells * aspect))));
}

/** The blocks as a grid, coloured by erase count, with the defects on top. Maps that share a `scale` are half as wide. */
export function wearChart(
  { wearMap, wear, chip }: Pick<RunResult, "wearMap" | "wear"> & { chip: { dies: number } },
  title: string,
  scale?: { min: number; max: number },
): Html {
  const { eraseCounts, marks, blocksPerCell } = wearMap;
  const full = scale === undefined;
  const high = Math.max((scale ?? wear).max, 1);
  const low = Math.min((scale ?? wear).min, high - 1);
  const defects = (Object.keys(DEFECTS) as (keyof typeof DEFECTS)[]).filter((key) =>
    marks.some((mark) => mark[key] > 0),
  );
  const unit = blocksPerCell === 1 ? "is a block" : `shows the most worn of ${plural(blocksPerCell, "block")}`;
  const figure = {
    title,
    full,
    ramp: { low: formatCount(low), high: plural(high, "erase"), colors: RAMP },
    legend: defects.map((key) => DEFECTS[key]),
    caption: full
      ? `Each square ${unit}, in order from the top left${chip.dies > 1 ? ", one die after another" : ""}.`
      : undefined,
  };
  return chart(figure, (width) => {
    const columns = columnsFor(eraseCounts.length, width > 600 ? 7 : width > 400 ? 3 : 1.5);
    const rows = Math.ceil(eraseCounts.length / columns);
    const marginLeft = 12 + 8 * formatCount(eraseCounts.length * blocksPerCell).length;
    const side = Math.min((width - marginLeft) / columns, 32);
    const x = (cell: number): number => cell % columns;
    const y = (cell: number): number => Math.floor(cell / columns);
    const place = { x: ({ cell }: Mark) => x(cell), y: ({ cell }: Mark) => y(cell) };
    const rowsPerTick = 2 ** Math.ceil(Math.log2(Math.max(1, 28 / side)));
    const layer = (key: keyof typeof DEFECTS): Plot.Markish => {
      const cells = marks.filter((mark) => mark[key] > 0);
      const fill = DEFECTS[key].color;
      if (key === "badBytes") return Plot.dot(cells, { ...place, r: Math.max(1.5, side / 3.5), fill });
      const cross = Plot.dot(cells, {
        ...place,
        symbol: "times",
        r: side / 3.5,
        stroke: "#fff",
        strokeWidth: side / 9,
      });
      return [Plot.cell(cells, { ...place, fill, inset: 0.5 }), cross];
    };
    return {
      height: rows * side + 12,
      marginTop: 8,
      marginBottom: 4,
      marginLeft,
      marginRight: width - marginLeft - columns * side,
      x: { axis: null, type: "band", padding: 0, round: false, domain: [...Array(columns).keys()] },
      y: {
        type: "band",
        padding: 0,
        round: false,
        label: null,
        tickSize: 0,
        ticks: [...Array(rows).keys()].filter((row) => row % rowsPerTick === 0),
        tickFormat: (row: number) => formatCount(row * columns * blocksPerCell),
      },
      color: { type: "linear", domain: [low, high], range: RAMP, clamp: true },
      marks: [
        Plot.cell(eraseCounts, { x: (_, cell) => x(cell), y: (_, cell) => y(cell), fill: Plot.identity, inset: 0.5 }),
        defects.toReversed().map(layer),
      ],
    };
  });
}

export function errorsByBlockChart({ correctedBits, blocksPerCell }: WearMap): Html {
  const points = correctedBits
    .map((bits, cell) => ({ block: cell * blocksPerCell, bits }))
    .filter(({ bits }) => bits > 0);
  return chart({ title: "Bits corrected in each block, over the chip's life", full: true }, (width) => ({
    height: 160,
    x: {
      domain: [0, correctedBits.length * blocksPerCell],
      ticks: width / 90,
      label: "Block",
      labelAnchor: "center",
      labelArrow: false,
    },
    y: { grid: true, ticks: 3, nice: 3, zero: true, tickFormat: "~s", label: "Bits", labelArrow: false },
    marks: [Plot.ruleX(points, { x: "block", y: "bits", stroke: COLORS[0], strokeWidth: 1.5 })],
  }));
}
