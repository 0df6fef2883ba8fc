import type { Findings, Row } from "@nandlab/lab/internal";
import { KINDS_EXPLAINED, plural, ROW_HEAD, rowCells } from "@nandlab/lab/internal";
import { lineChart } from "../charts/chart.js";
import { voltageChart } from "../charts/voltage-chart.js";
import { type Html, html } from "../page/html.js";
import { notice, page, paragraph, section, table, tiles } from "../page/page.js";

function rowTable(rows: readonly Row[]): Html {
  const cells = rows.map((row) => {
    const [name, ...rest] = rowCells(row);
    return [html`${name}<br><small style="color:var(--soft)">${row.method}</small>`, ...rest];
  });
  return table(ROW_HEAD, cells);
}

/** One HTML file that needs nothing else. */
export function renderFindings(findings: readonly Findings[], seed: number): string {
  const all = findings.flatMap(({ rows }) => rows);
  const off = all.filter(({ ok }) => !ok);
  const count = (counts: (row: Row) => boolean): string => String(all.filter(counts).length);
  return page(
    "The sources' figures, beside the model",
    `Toshiba's 1995 paper, Micron's note on cache programming, and SST's patent US 7,149,110. Seed ${seed}.`,
    off.length > 0 &&
      notice("failure", `${plural(off.length, "row is", "rows are")} off: ${off.map(({ name }) => name).join("; ")}.`),
    tiles([
      { label: "Rows that hold", value: `${all.length - off.length} of ${all.length}` },
      { label: "Measured", value: count(({ kind, fitted }) => kind === "measured" && !fitted) },
      { label: "Measured, fitted", value: count(({ fitted }) => fitted) },
      { label: "Set", value: count(({ kind }) => kind === "set") },
    ]),
    paragraph(KINDS_EXPLAINED),
    findings.map(({ title, rows, tables, curves }) =>
      section(
        title,
        rowTable(rows),
        tables.map((one) => html`<figure class="full"><h3>${one.title}</h3>${table(one.head, one.rows)}</figure>`),
        curves.map((figure) => ("histograms" in figure ? voltageChart(figure) : lineChart(figure))),
      ),
    ),
  );
}
