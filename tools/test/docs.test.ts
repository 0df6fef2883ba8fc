import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Command } from "commander";
import { expect, test } from "vitest";
import { createProgram } from "../../apps/bench/src/program.js";
import { MEMBERS, manifestIn, ROOT } from "./workspace.js";

const MANUAL = readdirSync(join(ROOT, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => join(ROOT, "docs", name));
const PAGES = [...MANUAL, ...[ROOT, ...MEMBERS].map((folder) => join(folder, "README.md"))];

const textOf = (page: string): string => readFileSync(page, "utf8");
const proseOf = (page: string): string => textOf(page).replace(/^```.*?^```/gms, "");
const linksOf = (page: string): string[] =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map((match) => match[1]);
const anchorsOf = (page: string): string[] =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
const commandsUnder = (command: Command): Command[] =>
  command.commands.flatMap((child) => [child, ...commandsUnder(child)]);

test("every link in the manual and the READMEs leads to a file, and to a heading in it", () => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter((link) => {
        const [path, anchor] = link.split("#");
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      })
      .map((link) => `${relative(ROOT, page)}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("the README leads to every page of the manual", () => {
  expect(linksOf(join(ROOT, "README.md"))).toEqual(expect.arrayContaining(MANUAL.map((page) => relative(ROOT, page))));
});

test("the command line's page lists every command", () => {
  const listed = [...textOf(join(ROOT, "docs/command-line.md")).matchAll(/^\| \[`([a-z-]+)`\]/gm)].map((row) => row[1]);
  const names = createProgram().commands.map((command) => command.name());
  expect(listed.sort()).toEqual(names.sort());
});

test("the manual names every option of every command", () => {
  const named = new Set(MANUAL.flatMap((page) => textOf(page).match(/--[a-z-]+/g) ?? []));
  const flags = commandsUnder(createProgram()).flatMap((command) =>
    command.options.map((option) => option.long ?? option.flags),
  );
  expect(flags.filter((flag) => !named.has(flag))).toEqual([]);
});

test("each library's README names every value that it exports, as each must work for ever", async () => {
  const unnamed: string[] = [];
  for (const folder of MEMBERS) {
    const named = new Set(textOf(join(folder, "README.md")).match(/\w+/g));
    const entries = Object.keys(manifestIn(folder).exports ?? {});
    for (const entry of entries.filter((key) => !key.endsWith(".json") && key !== "./internal")) {
      const names = Object.keys(await import(join(folder, "src", entry, "index.ts")));
      unnamed.push(...names.filter((name) => !named.has(name)));
    }
  }
  expect(unnamed).toEqual([]);
});
