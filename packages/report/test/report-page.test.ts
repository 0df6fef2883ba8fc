import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { lineChart } from "../src/charts/chart.js";
import { page, section, table } from "../src/page/page.js";

test("text stays text in titles, tables, legends and axes", () => {
  const text = `"><script>alert(1)</script><img src=x> & 'co'`;
  const points = [[0, 1] as const, [1, 3] as const];
  const series = [text, "other"].map((label) => ({ label, points }));
  const figure = lineChart({ title: text, caption: text, series, x: { label: text }, y: {} });
  const { document } = parseHTML(page(text, text, section(text, table([text], [[text, text]]), figure)));
  expect(document.querySelectorAll("script, img")).toHaveLength(0);
  for (const selector of ["h1", "h2", "h3", "td", ".legend li", "figcaption", '[aria-label="x-axis label"]']) {
    expect(document.querySelector(selector).textContent, selector).toBe(text);
  }
  expect(document.querySelectorAll('.wide [aria-label="line"] path')).toHaveLength(2);
});
