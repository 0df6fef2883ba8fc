import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nandlab, scratchFile, scratchFolder } from "./support/nandlab.js";
import { attach, FLUSH, READ, startServe, TRIM, WRITE } from "./support/nbd-client.js";

const DATA = Buffer.alloc(5000, "nandlab");

test("each stopping signal saves the image and prints the figures, with a client still attached", async () => {
  const [image, socket] = [scratchFile("disk.nand"), scratchFile("a b.sock")];
  for (const [round, signal] of (["SIGINT", "SIGTERM", "SIGHUP", "SIGINT"] as const).entries()) {
    const { uri, stop } = await startServe("--blocks", "64", "--image", image, "--socket", socket);
    const client = await attach(uri);
    const { data } = await client.request(READ, 0, round * DATA.length);
    expect(data).toEqual(Buffer.concat(Array(round).fill(DATA)));
    await client.request(TRIM, 1 << 20, 4096);
    await client.request(FLUSH);
    await client.request(WRITE, round * DATA.length, DATA);
    const { code, result } = await stop(signal);
    expect(code).toBe(0);
    expect(result.host).toMatchObject({ writes: 1, trims: 1, syncs: 1, bytesWritten: DATA.length });
    expect(Object.values<number>(result.programsByCause).reduce((a, b) => a + b)).toBe(result.flash.programs);
    expect(result.warnings).toEqual([expect.stringMatching(/^The run never reached steady state[^-]*$/)]);
    expect(existsSync(socket)).toBe(false);
  }
});

test("--port listens on loopback, --spare sets the size, and --report writes a report", async () => {
  const report = scratchFile("report.html");
  const { uri, stop } = await startServe("--blocks", "64", "--spare", "0.5", "--port", "0", "--report", report);
  expect(uri).toMatch(/^nbd:\/\/127\.0\.0\.1:\d+$/);
  expect((await attach(uri)).size).toBe(32 * 64 * 2048);

  const second = await nandlab("serve --blocks 64 --port", new URL(uri).port);
  expect(second).toMatchObject({ code: 2, stderr: expect.stringContaining("another server is there") });
  expect((await stop()).code).toBe(0);
  expect(readFileSync(report, "utf8")).toContain("nandlab serve");
});

test("a socket is taken over from a killed server, but not from a live one", async () => {
  const args = ["--blocks", "64", "--socket", scratchFile("nbd")];
  const first = await startServe(...args);
  expect((await nandlab("serve", args)).stderr).toContain("another server is there");
  expect((await (await attach(first.uri)).request(FLUSH)).errno).toBe(0);
  await first.stop("SIGKILL");
  const second = await startServe(...args);
  expect((await (await attach(second.uri)).request(FLUSH)).errno).toBe(0);
});

test("what cannot be served is refused with its cause, and no file is harmed", async () => {
  const [folder, file] = [scratchFolder(), scratchFile("notes", "mine")];
  const cases = [
    [["--socket", file], "is not a socket"],
    [["--socket", join(folder, "no/nbd")], "no such file or folder"],
    [["--socket", join(folder, "x".repeat(120))], "at most"],
    [["--socket", join(folder, "nbd"), "--port", "0"], "cannot be used with"],
    [["--socket", join(folder, "nbd"), "--fidelity", "timing"], "keeps none"],
    [["--socket", join(folder, "nbd"), "--image", file], file],
  ] as const;
  for (const [args, cause] of cases) {
    const outcome = await nandlab("serve --blocks 64", [...args]);
    expect(outcome).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(cause) });
  }
  expect(readFileSync(file, "utf8")).toBe("mine");
});
