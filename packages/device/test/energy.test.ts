import { builtInProfile } from "@nandlab/device";
import { expect, test } from "vitest";
import { Host, pattern } from "./host.js";

const power = { supplyMv: 2000, lockOutMv: 1000, readMa: 10, programMa: 20, eraseMa: 30, busMa: 5, standbyMa: 1 };
const host = (options) => new Host({ profile: { ...builtInProfile("mt29f2g08"), power }, blocks: 4, ...options });
const microjoules = ({ chip }) =>
  Object.fromEntries(Object.entries(chip.energy).map(([key, joules]) => [key, Number((joules * 1e6).toFixed(5))]));

test("energy is the supply times each current times the time that it flows", () => {
  const one = host({ dies: 2 });
  one.startErase(0).wait().load(0, 0, pattern(2112)).wait().read(0, 0);
  one.bus.delay(1e6);
  const busUs = (5 + 2 * (7 + 2112)) * 0.03;
  const parts = [2 * 0.01 * 25, 2 * 0.02 * 300, 2 * 0.03 * 2000, 2 * 0.005 * busUs, 2 * 0.002 * (3325 + busUs)];
  const expected = [...parts, parts.reduce((sum, part) => sum + part)].map((value) => expect.closeTo(value, 4));
  expect(Object.values(microjoules(one))).toEqual(expected);
});

test("a cut program uses only the energy of the time that it ran", () => {
  expect(microjoules(host().load(0, 0, pattern(2112)).cutAfter(100_000)).programJoules).toBe(4);
});

test("at cells fidelity, energy follows the pulses", () => {
  const [blank, full] = [0xff, 0].map((byte) => {
    const one = host({ fidelity: "cells" });
    one.program(0, 0, new Uint8Array(2112).fill(byte));
    return one.chip.energy.programJoules;
  });
  expect(blank).toBeLessThan(full / 5);
});
