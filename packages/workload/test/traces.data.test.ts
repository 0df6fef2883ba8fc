import { readFileSync } from "node:fs";
import { join } from "node:path";
import { summarizeTrace } from "@nandlab/workload";
import { openTrace } from "@nandlab/workload/node";
import { expect, test } from "vitest";

const data = process.env.NANDLAB_DATA;
if (!data) throw new Error("Set NANDLAB_DATA to the folder of reference data.");
const expected = JSON.parse(readFileSync(join(data, "traces/expected.json"), "utf8"));

test.each(Object.keys(expected))("%s is recognised, and gives its known counts", (file) => {
  const { spanSeconds, ...counts } = expected[file];
  const summary = summarizeTrace(openTrace(join(data, "traces", file)));
  expect(summary).toMatchObject({ ...counts, format: file.split("/")[0], skippedRows: 0 });
  expect(summary.spanSeconds).toEqual(spanSeconds === null ? null : expect.closeTo(spanSeconds, 9));
});
