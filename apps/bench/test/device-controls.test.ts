import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { createInterface } from "node:readline";
import { NandChip } from "@nandlab/device";
import { expect, test } from "vitest";
import { nandlab, scratchFile, spawnNandlab } from "./support/nandlab.js";

const ZEROS = "00".repeat(64);
const program = (page) => ["cmd 80", `addr 00 00 4${page} 00 00`, `write ${ZEROS}`, "cmd 10"];
const read = (page) => ["cmd 00", `addr 00 00 4${page} 00 00`, "cmd 30", "wait 99000", "read 64"];

/** `ask` sends requests, and gives the reply to the last. */
function device(...args) {
  const { child, finished } = spawnNandlab(["device", "--blocks", "8", ...args]);
  const replies = createInterface(child.stdout)[Symbol.asyncIterator]();
  const ask = async (...requests) => {
    child.stdin.write(`${requests.join("\n")}\n`);
    let reply = "";
    for (const _ of requests) reply = (await replies.next()).value;
    return reply;
  };
  const end = () => {
    child.stdin.end();
    return finished;
  };
  return { ask, end };
}

test("a host sets cuts, adds a fault, ages the chip and reads the counters, and survives its own slips", async () => {
  const { ask, end } = device("--checks", "page-order=warning", "--checks", "program-torn-blank-page=off");
  expect(await ask("delay 50", "cut at 1000", "delay 949", "wait 0")).toBe("ok 1");
  expect(await ask("delay 1", "wait 0")).toMatch(/^error power-lost/);
  expect(await ask("power on", "cut in 10", "cut never", "delay 20", "wait 0")).toBe("ok 1");
  expect(await ask(...program(1), "cut in 1000", "wait 999")).toBe("ok 0");
  expect(await ask("wait 1")).toMatch(/^error power-lost/);
  expect(await ask("power on", ...read(1))).toBe(`ok ${"ff".repeat(64)}`);
  expect(await ask(...program(1))).toBe("ok");
  expect(await ask("wait 1000000", ...program(0), "wait 1000000", ...read(0))).toBe(`ok ${ZEROS}`);
  expect(await ask("fault program-fail block=1 page=2", ...program(2), "wait 1000000", "cmd 70", "read 1")).toBe(
    "ok e1",
  );
  expect(await ask("age 1e6 150.5", ...read(0))).toMatch(/^ok .*[1-9a-f]/);

  for (const [request, reason] of [
    ["cut", "not nothing"],
    ["cut in -1", "cut in takes"],
    ["cut at 99999999999999999999", "up to"],
    ["age 1y", "hours"],
    ["age 1 999", "celsius must be"],
    ["fault", "takes a kind"],
    ["fault erase-fial block=1", 'did you mean "erase-fail"'],
    ["fault erase-fail block=8", "block 8 is not on this chip"],
    ["fault erase-fail block", "KEY=NUMBER"],
    ["fault erase-fail block=1 block=2", "twice"],
    ["counters all", "takes nothing"],
    ["save", "--image"],
  ]) {
    expect(await ask(request)).toMatch(new RegExp(`^error bad-request: .*${reason}`));
  }
  expect(await ask("counters")).toBe("ok reads=3 programs=4 erases=0 violations=0 warnings=1");
  expect(await end()).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warning: page-order: .*\n$/) });
});

test("save writes the --image file and no other, and the end of the input calls off a cut", async () => {
  const [image, other] = [scratchFile("chip.img"), scratchFile("other.img")];
  const firstByte = (page) => NandChip.load(readFileSync(image)).dumpBlock(0, 1)[page * 2112];
  const { ask, end } = device("--image", image);
  expect(await ask(...program(0), "wait 1000000", `save ${other}`)).toMatch(/^error bad-request: save takes nothing/);
  expect([existsSync(image), existsSync(other)]).toEqual([false, false]);
  mkdirSync(image);
  expect(await ask("save")).toMatch(/^error file-access: /);
  rmSync(image, { recursive: true });
  expect(await ask("save")).toBe("ok");
  expect([firstByte(0), firstByte(1)]).toEqual([0, 0xff]);
  await ask(...program(1), "cut in 1000");
  await end();
  expect(firstByte(1)).toBe(0);
});

test("--checks refuses a name that is no check", async () => {
  expect(await nandlab("device --checks page-ordre=off")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/--checks.*did you mean "page-order"/),
  });
});
