/** Charts drawn by Observable Plot, as SVG in the page. It is slow to load: import this module dynamically. */
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { type Content, Html, html } from "../page/html.js";

/** Series colours, in an order that stays distinct under the common kinds of colour blindness. */
export const COLORS = ["#2563b0", "#e08a1e", "#2a9d78", "#b8478f", "#56b4e9", "#c8372d", "#7a8494", "#6b4fbb"] as const;

export function colorOf(index: number): string {
  return COLORS[index % COLORS.length];
}

export interface Figure {
  readonly title: string;
  readonly caption?: Content;
  /** Takes the page's whole width, and not half. */
  readonly full?: boolean;
  readonly legend?: readonly { readonly label: string; readonly color: string }[];
  /** A continuous colour scale, shown before the legend's entries. */
  readonly ramp?: { readonly low: string; readonly high: string; readonly colors: readonly string[] };
}

const WIDTH_PX = { narrow: 358, half: 520, full: 1080 };
const { document } = parseHTML("<!doctype html><html></html>");

/** `draw` is called for a laptop's width and for a phone's, so that text is legible on both. */
export function chart(figure: Figure, draw: (widthPx: number) => Plot.PlotOptions): Html {
  const svg = (width: number): Html => {
    const frame = { height: 240, marginLeft: 48, marginTop: 28, marginBottom: 40, style: { fontSize: "12px" } };
    return new Html(Plot.plot({ document, width, ...frame, ...draw(width), figure: false }).outerHTML);
  };
  const { title, caption, full, legend = [], ramp } = figure;
  const keys = [
    ramp &&
      html`<li>${ramp.low}<i class="ramp" style="background:linear-gradient(90deg,${ramp.colors.join()})"></i>${ramp.high}</li>`,
    legend.map(({ label, color }) => html`<li><i style="background:${color}"></i>${label}</li>`),
  ];
  return html`<figure class="${full ? "full" : "half"}"><h3>${title}</h3><ul class="legend">${keys}</ul>
<div class="wide" role="img" aria-label="${title}">${svg(full ? WIDTH_PX.full : WIDTH_PX.half)}</div>
<div class="narrow" role="img" aria-label="${title}">${svg(WIDTH_PX.narrow)}</div>
${caption !== undefined && html`<figcaption>${caption}</figcaption>`}</figure>\n`;
}

export interface Series {
  readonly label: string;
  readonly points: readonly (readonly [x: number, y: number])[];
  readonly color?: string;
}

export interface LineChart extends Figure {
  readonly series: readonly Series[];
  /** Plot's scale options, such as `{ label: "Volts", type: "log" }`. */
  readonly x: Plot.ScaleOptions;
  readonly y: Plot.ScaleOptions;
  readonly curve?: "linear" | "step" | "step-before" | "step-after";
  /** Shades the area under each line. */
  readonly filled?: boolean;
  /** Room for long labels on the y axis, in pixels. */
  readonly marginLeft?: number;
  /** More marks, such as a rule at a read level. */
  readonly marks?: readonly Plot.Markish[];
}

/** One line for each series, with a legend if there are several. A linear y axis starts at zero. */
export function lineChart(options: LineChart): Html {
  const { x, y, curve, filled, marginLeft = 48, marks = [] } = options;
  const series = options.series.map((one, index) => ({ color: colorOf(index), ...one }));
  const flat = series.every(({ points }) => points.every(([, value]) => value === 0));
  return chart({ legend: series.length > 1 ? series : [], ...options }, (width) => ({
    marginLeft,
    marginRight: 28,
    x: { ticks: width / 90, labelAnchor: "center", labelArrow: false, ...x },
    y: {
      grid: true,
      ticks: 5,
      nice: 5,
      zero: y.type !== "log",
      labelArrow: false,
      ...(flat && { domain: [0, 1] }),
      ...y,
    },
    marks: [
      series.map(({ points, color }) => [
        filled ? Plot.areaY(points, { x: "0", y: "1", fill: color, fillOpacity: 0.18, curve }) : undefined,
        Plot.line(points, { stroke: color, strokeWidth: 1.75, curve }),
        points.length === 1 ? Plot.dot(points, { fill: color }) : undefined,
      ]),
      ...marks,
    ],
  }));
}
