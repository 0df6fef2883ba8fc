import { expect, test } from "vitest";
import { Rig } from "./rig.js";

const CHIP = { blocks: 48, geometry: { pagesPerBlock: 8 } };
const stuck = (column, value, where = {}) => ({ kind: "stuck-byte", column, value, ...where });

/** Uses every block several times, with a clean stop and a cut. */
function exercise({ faults = [], ...chip }, options = {}) {
  const rig = new Rig(chip, { spare: 0.5, ...options }, { format: false });
  // Added afterwards, since a chip with redundancy of its own hides the defects that it is made with.
  for (const fault of faults) rig.chip.addFault(fault);
  rig.format();
  rig.fill();
  rig.churn(4);
  rig.remount();
  rig.churn(2);
  rig.crash();
  rig.churn(1);
  expect(rig.ftl.check()).toEqual([]);
  rig.verify();
  return rig;
}

const PLACES = [
  ["offset 0", [0]],
  ["the last data byte", [2047]],
  ["neighbours", [700, 701]],
  ["the header", [2050, 2053]],
  ["the header's ECC", [2058]],
  ["the sectors' ECC", [2070, 2100]],
  ["the redundant bytes themselves", [2110, 2111]],
  ["a redundant byte and the data", [5, 2111]],
  ["the bad-block mark", [2048]],
  ["the copies of the locators", [2012, 2026, 2040]],
  ["as many as the budget", [1, 2, 3, 2055]],
];

test.each(PLACES.flatMap(([name, columns]) => [0x00, 0xff, 0x5a].map((value) => [name, value, columns])))(
  "bad columns in %s, stuck at %i, retire no block and lose no data",
  (_name, value, columns) => {
    const rig = exercise({ ...CHIP, faults: columns.map((column) => stuck(column, value)) });
    expect(rig.ftl.health()).toMatchObject({ blocksRetired: 0, factoryBadBlocks: 0 });
    expect(rig.ftl.counters.correctedBits).toBe(0);
  },
);

test("with one stuck byte in every block, each is located and no block is retired", () => {
  const faults = Array.from({ length: 48 }, (_, block) => stuck(43 * block, [0, 0xff, 0xa5][block % 3], { block }));
  const rig = exercise({ ...CHIP, faults });
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: 0, bytesRepaired: 48 });
  for (const { block, column } of faults) expect(rig.ftl.blockInfo(0, block).badBytes).toEqual([{ column }]);
});

test("the FTL writes FFh at a bad byte, and the real byte into the spare area", () => {
  const rig = exercise({ ...CHIP, faults: [stuck(600, 0xff)] });
  rig.stop();
  const driver = rig.driver();
  const submit = driver.submitProgram.bind(driver);
  const written = [];
  driver.submitProgram = (write) => {
    if (write.data[0] === 0x42) written.push([write.data[600], write.data[2110]]);
    submit(write);
  };
  rig.driver = () => driver;
  rig.mount();
  rig.ftl.write(0, new Uint8Array(2048).fill(0x42));
  expect(written).toEqual([[0xff, 0x42]]);
});

test("a bad column of the chip is learned from a few blocks, and the rest are spared the test", () => {
  const rig = new Rig({ ...CHIP, faults: [stuck(17, 0xff), stuck(1500, 0)] }, { spare: 0.5 });
  rig.fill();
  rig.churn(3);
  rig.sync();
  const patternPagesPerBlock = 2 * 8;
  expect(rig.ftl.counters.programsByCause.retry).toBeLessThanOrEqual(5 * patternPagesPerBlock);
  expect(rig.ftl.health().bytesRepaired).toBe(2 * 48);
});

test("the budget is for each page: a block bears more single-page defects than that", () => {
  const faults = [0, 1, 2, 3, 4, 7].map((page) => stuck(100 + page, 0xff, { block: 5, page }));
  const rig = exercise({ ...CHIP, faults });
  expect(rig.ftl.blockInfo(0, 5).badBytes).toEqual(faults.map(({ page, column }) => ({ page, column })));
  expect(rig.ftl.health().blocksRetired).toBe(0);
});

test.each([0, 1, 4, 5])("with %i redundant bytes, one more stuck byte than that retires the block", (budget) => {
  const inBlock = (block, count) =>
    Array.from({ length: count }, (_, index) => stuck(300 * index + 8, 0xff, { block }));
  const rig = exercise(
    { ...CHIP, faults: [...inBlock(4, budget), ...inBlock(9, budget + 1)] },
    { redundantBytes: budget },
  );
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: 1, bytesRepaired: budget });
  expect(rig.ftl.blockInfo(0, 9).state).toBe("retired");
});

test.each(["program-fail", "erase-fail"])(
  "a %s with another cause retires a block that also has a stuck byte",
  (kind) => {
    const rig = exercise({ ...CHIP, faults: [stuck(17, 0, { block: 3 })] });
    rig.chip.addFault({ kind, block: 3 });
    rig.churn(8);
    rig.verify();
    expect(rig.ftl.blockInfo(0, 3).state).toBe("retired");
  },
);

test("pages written before a byte got stuck, or before its locator was learned, stay readable", () => {
  const rig = new Rig(CHIP, { spare: 0.5 });
  rig.fill();
  rig.chip.addFault(stuck(777, 0x00));
  rig.churn(0.3, 20);
  expect(rig.ftl.health().bytesRepaired).toBeGreaterThan(0);
  rig.crash();
  rig.churn(3);
  rig.verify();
  expect(rig.ftl.health().blocksRetired).toBe(0);
});

test("repeated corrections in one column lead to its locator, though no program or erase failed", () => {
  const rig = new Rig(CHIP, { spare: 0.5 });
  const data = new Uint8Array(2048).fill(0xf1);
  for (let page = 0; page < 30; page++) rig.ftl.write(page * 2048, data);
  rig.sync();
  rig.chip.addFault(stuck(64, 0xf0, { block: 2 }));
  rig.ftl.read(0, new Uint8Array(30 * 2048));
  while (rig.ftl.idle());
  expect(rig.ftl.blockInfo(0, 2).badBytes).toEqual([{ column: 64 }]);
});

test("passing errors in one column get no locator, and cost no block", () => {
  const rig = new Rig(CHIP, { spare: 0.5 });
  rig.fill();
  const { block } = rig.locate(30);
  for (let page = 0; page < 7; page++) rig.chip.flipBits(0, block, page, [8 * 64]);
  rig.verify();
  while (rig.ftl.idle());
  expect(rig.ftl.counters.programsByCause.retry).toBeGreaterThan(0);
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: 0, bytesRepaired: 0 });
});

test("two bad columns fit beside the ECC in a small page's 16 spare bytes", () => {
  const rig = exercise({ profile: "toshiba-32mb", blocks: 40, faults: [stuck(3, 0), stuck(514, 0xff)] });
  expect(rig.ftl.health()).toMatchObject({ blocksRetired: 0, redundantBytes: 2, bytesRepaired: 80 });
});

test("turning repair off later leaves the pages that were written with it readable", () => {
  const rig = exercise({ ...CHIP, faults: [stuck(17, 0, { block: 3 }), stuck(18, 0xff, { block: 4 })] });
  rig.options.redundantBytes = 0;
  rig.crash();
  rig.churn(3);
  expect(() => rig.verify()).not.toThrow();
});
