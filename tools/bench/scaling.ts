// What a request costs on a chip with ten times the blocks, at timing fidelity and in steady state. Each size is run
// with and without its measured requests, and the difference in CPU time is divided among them. Build nandlab first.
import { medianCosts, nandlabCost } from "./process-cost.js";

const SIZES = [2048, 20_480];
const OPS = 3_000_000;
/** Collection reaches its steady state when the logical space has been written this many times. */
const WARMUP_FILLS = 3;

for (const policies of ["--gc greedy --separation off", "--gc cost-benefit --separation on"]) {
  const run = (blocks: number, ops: number) => () => {
    const warmup = WARMUP_FILLS * blocks * 64 * 0.75;
    return nandlabCost(
      `run --fidelity timing --blocks ${blocks} --warmup ${warmup} --ops ${ops} ${policies}`.split(" "),
    );
  };
  const costs = medianCosts(SIZES.flatMap((blocks) => [run(blocks, 1), run(blocks, OPS + 1)]));
  const [small, large] = SIZES.map(
    (_, size) => ((costs[2 * size + 1].cpuSeconds - costs[2 * size].cpuSeconds) * 1e9) / OPS,
  );
  const each = `${small.toFixed(0)} ns a request on ${SIZES[0]} blocks, ${large.toFixed(0)} ns on ${SIZES[1]}`;
  console.log(`${policies}: ${each}; ${(large / small).toFixed(2)} times`);
}
