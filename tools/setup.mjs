// Usage: setup.mjs build|start|test [ARGUMENTS]. Takes a fresh clone to a built one with only Node and npm.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

/** @type {NodeJS.ProcessEnv} */
const env = { ...process.env, NANDLAB_SETUP: "1", TURBO_TELEMETRY_DISABLED: "1" };
// An outer `npm install --global` or `--dry-run` must not steer the workspace's own install.
for (const key of ["global", "prefix", "location", "force", "dry_run"]) delete env[`npm_config_${key}`];

/**
 * Runs a command, and ends this process if it fails.
 * @param {string} command
 * @param {string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} options
 */
function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: root, env, ...options });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * Runs the pinned pnpm with its output on standard error, which keeps standard output for results.
 * @param {string[]} args
 */
function pnpm(...args) {
  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  run("npx", ["--yes", packageManager, ...args], { stdio: ["ignore", 2, 2], shell: process.platform === "win32" });
}

function installIfChanged() {
  const stamp = join(root, "node_modules", ".installed-lockfile");
  const wanted = createHash("sha256")
    .update(readFileSync(join(root, "pnpm-lock.yaml")))
    .digest("hex");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  pnpm("install", "--frozen-lockfile", "--prod=false", "--config.confirmModulesPurge=false");
  writeFileSync(stamp, wanted);
}

const [task, ...rest] = process.argv.slice(2);
installIfChanged();
pnpm("exec", "turbo", "run", "build", "--output-logs=errors-only");
if (task === "start") {
  const args = rest.length > 0 ? rest : ["run"];
  run(process.execPath, [join(root, "apps/bench/dist/main.js"), ...args], { stdio: "inherit", cwd: env.INIT_CWD });
} else if (task === "test") {
  run(process.execPath, ["node_modules/vitest/vitest.mjs", "run", "--project", "unit", ...rest], { stdio: "inherit" });
}
