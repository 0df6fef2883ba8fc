import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { DeviceError } from "../errors.js";
import { DRAFT_SUFFIX, isSystemError, onFile, targetOf } from "./files.js";

// Node has no flock. Each process makes a lock file with its own name, and only then looks for others. So two cannot
// both go ahead, and the lock of a dead process can be removed with no risk of removing a new one.
const LOCK_SUFFIX = /^\.([1-9]\d{0,8})-([0-9a-f]{8})\.lock$/;
/** Enough for a process that was just killed to go, and for two that came at once to take turns. */
const ATTEMPTS = 20;
const MEAN_PAUSE_MS = 50;
const NO_TOKEN = "00000000";

/**
 * Tells a process from any other that has had its id, also before a reboot, and its lock from a copy of that in another
 * folder or under another name. Undefined where /proc does not say.
 */
function tokenOf(pid: number, target: string): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const [state, ...fields] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (state === "Z" || state === "X") return "dead";
    const [boot, startTicks] = [readFileSync("/proc/sys/kernel/random/boot_id", "latin1"), fields[18]];
    const { dev, ino } = statSync(dirname(target));
    const facts = [boot, startTicks, dev, ino, basename(target)].join("/");
    return createHash("sha256").update(facts).digest("hex").slice(0, NO_TOKEN.length);
  } catch {
    return undefined;
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return isSystemError(error, "EPERM");
  }
}

/** What follows the file's name in the names of its neighbours that begin with it. */
function suffixesBeside(target: string): string[] {
  const name = basename(target);
  try {
    return readdirSync(dirname(target)).flatMap((entry) => (entry.startsWith(name) ? [entry.slice(name.length)] : []));
  } catch (error) {
    if (isSystemError(error, "EACCES")) return [];
    throw error;
  }
}

/** The id of the process that a lock's name stands for, if that is alive. */
function holderOf(target: string, suffix: string): number | undefined {
  const match = LOCK_SUFFIX.exec(suffix);
  if (match === null) return undefined;
  const pid = Number(match[1]);
  const token = tokenOf(pid, target);
  return (token === undefined ? exists(pid) : token === match[2]) ? pid : undefined;
}

function otherHolder(target: string): number | undefined {
  return suffixesBeside(target)
    .map((suffix) => holderOf(target, suffix))
    .find((pid) => pid !== undefined && pid !== process.pid);
}

function inUse(pid: number): DeviceError {
  return new DeviceError("image-in-use", `the image is in use by process ${pid}: stop that, or work on a copy`);
}

/** Throws if another process has locked the file. */
export function requireUnlocked(target: string): void {
  const pid = otherHolder(target);
  if (pid !== undefined) throw inUse(pid);
}

function acquire(target: string, lock: string): void {
  for (let attempt = 1; ; attempt++) {
    try {
      writeFileSync(lock, "", { flag: "wx" });
    } catch (error) {
      throw isSystemError(error, "EEXIST") ? inUse(process.pid) : error;
    }
    const pid = otherHolder(target);
    if (pid === undefined) return;
    rmSync(lock);
    if (attempt === ATTEMPTS) throw inUse(pid);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * MEAN_PAUSE_MS * Math.random());
  }
}

/** A file that cannot be removed does no harm, as no living process stands behind it. */
function discard(path: string): void {
  try {
    rmSync(path);
  } catch {}
}

/**
 * Keeps other processes from locking or saving the image, which need not exist yet, until the returned function is
 * called or this process ends in any way. It removes the locks and half-written images that killed processes left.
 */
export function lockImage(path: string): () => void {
  return onFile(path, "write", () => {
    const target = targetOf(path);
    const lock = `${target}.${process.pid}-${tokenOf(process.pid, target) ?? NO_TOKEN}.lock`;
    acquire(target, lock);
    let isHeld = true;
    const unlock = (): void => {
      if (isHeld) discard(lock);
      isHeld = false;
      process.off("exit", unlock);
    };
    process.on("exit", unlock);
    for (const suffix of suffixesBeside(target)) {
      const isLeftOver = LOCK_SUFFIX.test(suffix) ? holderOf(target, suffix) === undefined : DRAFT_SUFFIX.test(suffix);
      if (isLeftOver) discard(target + suffix);
    }
    return unlock;
  });
}
