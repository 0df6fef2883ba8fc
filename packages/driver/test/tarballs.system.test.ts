import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";

const root = fileURLToPath(new URL("../../../", import.meta.url));
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: "utf8", stdio: "pipe" });

test("the packed bus and driver alone run the manual's own-chip example, with types", () => {
  const project = mkdtempSync(join(tmpdir(), "nandlab-"));
  onTestFinished(() => rmSync(project, { recursive: true }));
  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  for (const name of ["bus", "driver"]) {
    run(join(root, "packages", name), "npx", "--yes", packageManager, "pack", "--pack-destination", project);
  }
  const tarballs = readdirSync(project).map((name) => `./${name}`);
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  run(project, "npm", "install", "--offline", "--no-audit", "--no-fund", ...tarballs);
  expect(readdirSync(join(project, "node_modules")).filter((name) => !name.startsWith("."))).toEqual(["@nandlab"]);
  expect(readdirSync(join(project, "node_modules", "@nandlab"))).toEqual(["bus", "driver"]);

  const manual = readFileSync(join(root, "docs", "own-chip.md"), "utf8");
  const block = (language) => new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, "s").exec(manual)[1];
  writeFileSync(join(project, "example.ts"), block("ts"));
  writeFileSync(
    join(project, "process.ts"),
    `${block("js")}// @ts-expect-error: the types are real\nbus.command("ff");\n`,
  );
  const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
  run(
    project,
    process.execPath,
    tsc,
    "--strict",
    "--target",
    "es2022",
    "--module",
    "nodenext",
    "example.ts",
    "process.ts",
  );
  expect(run(project, process.execPath, "example.js")).toBe(block("text"));
});
