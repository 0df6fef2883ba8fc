/** Installs as users do, outside the checkout. It needs git, a built workspace and an npm registry. */
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { publint } from "publint";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import root from "../../package.json" with { type: "json" };
import { MEMBERS, manifestIn, ROOT } from "./workspace.js";

const INSTALL_MS = 900_000;
const scratch = mkdtempSync(join(tmpdir(), "nandlab-install-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A user's shell has nothing of the npm script or test runner that started this. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([key]) =>
      !/^(NANDLAB_|VITEST|NODE_ENV|NODE_PATH|INIT_CWD|npm_(?!config_)|npm_config_(local_prefix|user_agent))/.test(key),
  ),
);
// The install from git bundles from nothing. The tarball has the same inputs, so it takes that bundle from the cache.
env.TURBO_CACHE_DIR = join(scratch, "turbo");

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
  } catch (error) {
    throw new Error(`${error}\n${(error as { stdout: string }).stdout}`);
  }
}

function newFolder(name: string): string {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

async function install(project: string, ...specs: string[]): Promise<void> {
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  await run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...specs);
}

const nandlab = (project: string, ...args: string[]): Promise<string> =>
  run(project, join(project, "node_modules/.bin/nandlab"), ...args);

async function expectSweepToRun(project: string): Promise<void> {
  writeFileSync(join(project, "sweep.yaml"), "settings: { blocks: 48, ops: 500 }\ngrid: { gc: [greedy, fifo] }");
  expect(JSON.parse(await nandlab(project, "sweep", "sweep.yaml", "--json")).counts).toMatchObject({ ok: 2, error: 0 });
}

/** Returns what the examples print. */
async function runExamples(project: string, readme: string): Promise<string> {
  const examples = [...readFileSync(readme, "utf8").matchAll(/^```js\n(.*?)^```/gms)];
  expect(examples.length, `${readme} has a js example`).toBeGreaterThan(0);
  let printed = "";
  for (const [, code] of examples)
    printed += await run(project, process.execPath, "--input-type=module", "--eval", code);
  return printed;
}

async function expectWellPacked(tarball: string, installed: string): Promise<void> {
  const { messages } = await publint({
    pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer },
    level: "warning",
  });
  expect(messages).toEqual([]);
  expect(readdirSync(installed)).toEqual(expect.arrayContaining(["LICENSE", "README.md", "dist"]));
  expect(readdirSync(installed)).not.toContain("src");

  // npm installs side by side, so a dependency that is used and not declared would go unnoticed.
  const declared = Object.keys(manifestIn(installed).dependencies ?? {});
  const code = readdirSync(join(installed, "dist")).map((name) => readFileSync(join(installed, "dist", name), "utf8"));
  const imports = code
    .join("\n")
    .matchAll(/(?:^(?:import|export|\}) .*?from |^import |\bimport\()["']((?:@[\w-]+\/)?\w[\w.-]*)["'/]/gm);
  expect([...imports].map(([, name]) => name).filter((name) => !declared.includes(name) && !isBuiltin(name))).toEqual(
    [],
  );
}

/** Imports every entry. An `any` in place of a real type would leave the expected errors unmet. */
async function expectTypedImport(project: string, prefix: string): Promise<void> {
  const entries = Object.keys(root.exports).filter((subpath) => subpath !== "./package.json");
  const source = `
${entries.map((subpath, index) => `export * as entry${index} from "${prefix}${subpath.slice(1)}";`).join("\n")}
import type { NandBus } from "${prefix}/bus";
import { NandChip } from "${prefix}/device";
import { NandDriver } from "${prefix}/driver";
import { Ftl } from "${prefix}/ftl";

const bus: NandBus = new NandChip({ blocks: 64 }).bus;
const ftl = Ftl.format(new NandDriver(bus));
ftl.write(0, new Uint8Array(512).fill(42));
ftl.close();
const sector = new Uint8Array(512);
Ftl.mount(new NandDriver(bus)).read(0, sector);
console.log(sector[511]);
// @ts-expect-error
export const noDriver = () => Ftl.format(bus);
// @ts-expect-error
export const noBus = () => new NandDriver(ftl);
`;
  writeFileSync(join(project, "typed.ts"), source);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "--skipDefaultLibCheck"];
  const nodeTypes = ["--typeRoots", join(ROOT, "node_modules/@types"), "--types", "node"];
  await run(
    project,
    process.execPath,
    join(ROOT, "node_modules/typescript/bin/tsc"),
    ...options,
    ...nodeTypes,
    "typed.ts",
  );
  expect(await run(project, process.execPath, "typed.js")).toBe("42\n");
}

function checkRootPackage(project: string): void {
  test("the command runs its demo", async () => {
    expect(await nandlab(project, "run")).toMatch(/Write amplification.*0 mismatches/s);
    expect(existsSync(join(project, "nandlab-report.html"))).toBe(true);
  });
  test("a sweep finds its threads' entry", () => expectSweepToRun(project));
  test("the libraries import with their types", () => expectTypedImport(project, "nandlab"));
}

describe("a git URL", () => {
  const project = newFolder("git");
  beforeAll(async () => {
    // A repository of the working tree, so that what is not yet committed is tested too.
    const repository = newFolder("repository");
    cpSync(ROOT, repository, { recursive: true, filter: (path) => !["node_modules", ".git"].includes(basename(path)) });
    const git = (...args: string[]): Promise<string> =>
      run(repository, "git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", ...args);
    await git("init");
    await git("add", "--all");
    await git("commit", "--quiet", "--no-gpg-sign", "--message", "Snapshot");
    await install(project, `git+${pathToFileURL(repository)}`);
  }, INSTALL_MS);

  checkRootPackage(project);
});

describe("the root tarball", () => {
  const project = newFolder("tarball");
  const tarball = join(scratch, `nandlab-${root.version}.tgz`);
  beforeAll(async () => {
    await run(ROOT, "npm", "pack", "--pack-destination", scratch);
    await install(project, tarball);
  }, INSTALL_MS);

  checkRootPackage(project);
  test("it is well packed", () => expectWellPacked(tarball, join(project, "node_modules/nandlab")));
  test("the README's example prints what its comments say", async () => {
    const readme = join(ROOT, "README.md");
    const comments = [...readFileSync(readme, "utf8").matchAll(/^console\.log\(.*\); \/\/ (.*\n)/gm)];
    expect(comments.length).toBeGreaterThan(0);
    expect(await runExamples(project, readme)).toBe(comments.map(([, line]) => line).join(""));
  });
});

describe("each package by itself", () => {
  const project = newFolder("packages");
  const packages = MEMBERS.map((folder) => {
    const { name, exports } = manifestIn(folder);
    const installed = join(project, "node_modules", name);
    return { folder, name, installed, isLibrary: !!exports, tarball: join(scratch, `${basename(folder)}.tgz`) };
  });
  beforeAll(async () => {
    for (const { folder, tarball } of packages)
      await run(folder, "npx", "--yes", root.packageManager, "pack", "--out", tarball);
    await install(project, ...packages.map(({ tarball }) => tarball));
  }, INSTALL_MS);

  test.each(packages)("$name is well packed", ({ tarball, installed }) => expectWellPacked(tarball, installed));
  test.each(packages.filter(({ isLibrary }) => isLibrary))(
    "the example in the README of $name runs",
    async ({ installed }) => {
      await runExamples(project, join(installed, "README.md"));
    },
  );
  test("the libraries import with their types", () => expectTypedImport(project, "@nandlab"));
  test("the command runs a sweep", () => expectSweepToRun(project));
});
