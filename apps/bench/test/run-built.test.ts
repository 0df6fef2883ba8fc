/** What needs a process of its own. These run the built command. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nandlabJson, scratchFile, scratchFolder, spawnNandlab } from "./support/nandlab.js";

test("the demo reaches steady state, checks its data, leaves a report, and prints what the README quotes", async () => {
  const cwd = scratchFolder();
  const { code, stdout, stderr } = await spawnNandlab(["run"], { cwd }).finished;
  expect(code, stderr).toBe(0);
  expect(stdout).toMatch(/Steady state +reached/);
  expect(stdout).toMatch(/[\d,]{7,} sectors, 0 mismatches/);
  expect(readFileSync(join(cwd, "nandlab-report.html"), "utf8")).toContain("Cache pipeline");

  const readme = readFileSync(new URL("../../../README.md", import.meta.url), "utf8");
  const [, , quoted] = [...readme.matchAll(/^```(\w*)\n(.*?)\n```/gms)].find(([, , text]) => text.startsWith("Chip"));
  for (const line of quoted.split("\n")) expect(stdout).toContain(`${line}\n`);
});

test("Ctrl-C leaves a partial result and a whole image", async () => {
  const image = scratchFile("chip.img");
  const { child, finished } = spawnNandlab(["run", "--blocks", "64", "--trace", "-", "--json", "--image", image]);
  const rows = "1 0 8 4 0\n".repeat(100_000);
  child.stdin.on("error", () => {});
  // A pipe holds far less than this, so once it is written the run is under way.
  await new Promise((resolve) => child.stdin.write(rows, resolve));
  child.kill("SIGINT");
  const feed = () => child.stdin.write(rows, (error) => error || feed());
  feed();

  const { code, stdout, stderr } = await finished;
  expect(code, stderr).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ status: "interrupted", ok: false });
  expect(JSON.parse(stdout).host.writes).toBeGreaterThan(0);
  expect((await nandlabJson("run --ops 1 --image", image)).chip.resumed).toBe(true);
});

test("a reader that closes the pipe gets no error, and the report is still written", async () => {
  const report = scratchFile("report.html");
  const { child, finished } = spawnNandlab([..."run --blocks 64 --ops 10 --json --report".split(" "), report]);
  child.stdout.destroy();
  const { code, stderr } = await finished;
  expect(code, stderr).toBe(0);
  expect(stderr).not.toMatch(/EPIPE|\n\s+at /);
  expect(existsSync(report)).toBe(true);
});
