// CPU time for one request of each synthetic workload, on a small space and on one 4,096 times as large.
import { SYNTHETIC_PATTERNS, type SyntheticPattern, syntheticWorkload } from "@nandlab/workload";

const REQUESTS = 2_000_000;
const ROUNDS = 4;

function requestNs(pattern: SyntheticPattern, sizeBytes: number): number {
  let best = Number.POSITIVE_INFINITY;
  for (let round = 0; round < ROUNDS; round++) {
    const source = syntheticWorkload({ pattern, sizeBytes, requestBytes: 2048, readPercent: 30, requests: REQUESTS });
    const start = process.cpuUsage();
    while (source.next());
    const { user, system } = process.cpuUsage(start);
    best = Math.min(best, (1000 * (user + system)) / REQUESTS);
  }
  return best;
}

for (const pattern of SYNTHETIC_PATTERNS) {
  const [small, large] = [requestNs(pattern, 96 * 2 ** 20), requestNs(pattern, 384 * 2 ** 30)];
  console.log(
    `${pattern.padEnd(10)} 96 MiB ${small.toFixed(0)} ns, 384 GiB ${large.toFixed(0)} ns: ${(large / small).toFixed(2)} times`,
  );
}
