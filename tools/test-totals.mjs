// Usage: test-totals.mjs RESULTS.json... Adds up the output of vitest's JSON reporter.
import { readFileSync } from "node:fs";

let passed = 0;
let failed = 0;
for (const path of process.argv.slice(2)) {
  /** @type {import("vitest/node").JsonTestResults} */
  const { testResults } = JSON.parse(readFileSync(path, "utf8"));
  for (const file of testResults) {
    const statuses = file.assertionResults.map(({ status }) => status);
    passed += statuses.filter((status) => status === "passed").length;
    // A file that fails as it loads, or in a hook, has no failed test to show for it.
    failed += statuses.filter((status) => status === "failed").length || Number(file.status === "failed");
  }
}
console.log(`${passed} passed, ${failed} failed`);
