import { WireServer } from "@nandlab/bus";
import { NandChip } from "@nandlab/device";
import fc from "fast-check";
import { expect, test } from "vitest";

function serve() {
  const chip = new NandChip({ blocks: 8, onViolation: "throw" });
  return new WireServer(chip.bus, chip);
}

function converse(server, dialogue) {
  expect(dialogue.map(([request]) => [request, server.answer(request)])).toEqual(dialogue);
}

test("a page is programmed and read back in lines of text", () => {
  converse(serve(), [
    ["select 0", "ok"],
    ["cmd 80", "ok"],
    ["addr 00 00 40 00 00", "ok"],
    ["write a1B2 0c", "ok"],
    ["cmd 10", "ok"],
    ["wait 1000", "ok 0"],
    ["wait 18446744073709551615", "ok 1"],
    ["delay 700", "ok"],
    ["now", "ok 301000"],
    ["  CMD\t00\r", "ok"],
    ["addr 0000400000", "ok"],
    ["cmd 30", "ok"],
    ["wait 25000", "ok 1"],
    ["read 4", "ok a1b20cff"],
    ["protect 1", "ok"],
    ["cmd 70", "ok"],
    ["read 1", "ok 60"],
  ]);
});

test("a lost supply and a broken rule are errors by name, and the chip carries on", () => {
  converse(serve(), [
    ["power off", "ok"],
    ["cmd 70", expect.stringMatching(/^error power-lost: /)],
    ["power on", "ok"],
    ["cmd ff", "ok"],
    ["cmd 90", expect.stringMatching(/^error violation: command-while-busy: /)],
    ["wait 10000", "ok 1"],
    ["cmd 90", "ok"],
  ]);
  expect(new WireServer(new NandChip().bus).answer("power off")).toMatch(/^error .*no power switch/);
});

test.each([
  "",
  "jump",
  "cmd",
  "cmd 8",
  "cmd 80 10",
  "addr 00 zz",
  "write abc",
  "read -1",
  "read 9999999",
  "delay 1e3",
  "delay 99999999999999999",
  "now 1",
  "protect on",
])("the request %j is refused and takes no time", (request) => {
  converse(serve(), [
    [request, expect.stringMatching(/^error bad-request: /)],
    ["now", "ok 0"],
  ]);
});

test("lines may arrive in pieces, be too long, or lack the last line ending", () => {
  const server = serve();
  expect(["del", "ay 5\r\nn", "ow\nwrite "].map((piece) => server.receive(piece))).toEqual(["", "ok\n", "ok 5\n"]);
  for (let piece = 0; piece < 6; piece++) server.receive("0".repeat(1 << 20));
  expect(server.receive("\nnow") + server.end() + server.end()).toMatch(/^error .*at most \d+ characters\nok 5\n$/);
});

test("any line gets exactly one reply line", () => {
  const verb = fc.constantFrom(
    "select",
    "cmd",
    "addr",
    "write",
    "read",
    "wait",
    "delay",
    "now",
    "protect",
    "power",
    "",
  );
  const argument = fc.oneof(fc.string({ unit: "binary" }), fc.stringMatching(/^[0-9a-f ]{0,4}$/));
  const server = serve();
  fc.assert(
    fc.property(verb, argument, (first, rest) => /^(ok|ok [\da-f]+|error .+)$/.test(server.answer(`${first} ${rest}`))),
    { seed: 1, numRuns: 1000 },
  );
});

/** A bus that gives back what was written last. */
function echoServer() {
  let held = new Uint8Array(0);
  return new WireServer({
    write: (source, start, count) => {
      held = source.slice(start, start + count);
    },
    read: (target, start, count) => target.set(held.subarray(0, count), start),
  });
}

test.each([1, 7, 256, 2112, 70_000])("a burst of %i bytes comes back the same, however its hex is spelt", (count) => {
  const hex = Buffer.from(Uint8Array.from({ length: count }, (_, index) => 171 + index * 7)).toString("hex");
  for (const spelt of [hex, `${hex.toUpperCase()}\r`, hex.replace(/../g, " $&")]) {
    const server = echoServer();
    expect([server.answer(`write ${spelt}`), server.answer(`read ${count}`)]).toEqual(["ok", `ok ${hex}`]);
  }
});

test("a write with one character that is not hex is refused whole, as is one past the limit", () => {
  const server = echoServer();
  server.answer("write c0de");
  const strays = [..."/:@G`g\u0000\u00e9\u0130\u0141\u212a\ud800"];
  const requests = strays.flatMap((stray) => [`write ${stray}000`, `write 000${stray}`]);
  for (const request of [...requests, "write ", `write ${"00".repeat(2 ** 20 + 1)}`]) {
    expect(server.answer(request)).toMatch(/^error bad-request: write /);
  }
  converse(server, [
    ["read 2", "ok c0de"],
    ["read 0", "ok"],
  ]);
});

test.each(["cut in 5", "age 1", "fault bad-block block=1", "counters", "save"])(
  "%j is refused by a server that was given no controls",
  (request) => expect(serve().answer(request)).toMatch(/^error bad-request: this chip /),
);
