import { basename } from "node:path";
import { expect, test } from "vitest";
import { MEMBERS, manifestIn, ROOT } from "./workspace.js";

const root = manifestIn(ROOT);
const lines = (dependencies: Record<string, string> = {}): string[] =>
  Object.entries(dependencies).map(([name, range]) => `${name}@${range}`);

test("the root package depends on just what the workspace's packages do; `pnpm add -w NAME@RANGE` adds one", () => {
  const needed = MEMBERS.flatMap((folder) => lines(manifestIn(folder).dependencies));
  const thirdParty = new Set(needed.filter((line) => !line.startsWith("@nandlab/")));
  expect(lines(root.dependencies).sort()).toEqual([...thirdParty].sort());
});

/** What only the app uses, and so may change in any release. */
const UNPUBLISHED = ["./lab/internal", "./report"];

test("the root package exports every entry of every library, but for those that only the app uses", () => {
  const entries = MEMBERS.flatMap((folder) =>
    Object.keys(manifestIn(folder).exports ?? {}).map((subpath) => {
      const name = `${basename(folder)}${subpath.slice(1)}`;
      const file = `./dist/${name.replace("/", "-")}`;
      // In Node, an experiment reaches the files that its config names.
      const node = name === "lab" ? "./dist/lab-node.js" : undefined;
      return [`./${name}`, { types: `${file}.d.ts`, node, default: `${file}.js` }];
    }),
  );
  const published = entries.filter(([subpath]) => !UNPUBLISHED.some((name) => name === subpath));
  expect(root.exports).toEqual({ ...Object.fromEntries(published), "./package.json": "./package.json" });
});

test("all packages have one version", () => {
  for (const folder of MEMBERS) expect(manifestIn(folder).version, folder).toBe(root.version);
});
