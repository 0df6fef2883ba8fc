import { Opcode } from "@nandlab/bus";

const BUSY_FRACTIONS = [0.03, 0.3, 0.6, 0.8, 0.9, 0.97];
/** Shorter delays are ONFI's waits between cycles, or the pauses of a poll. */
const SHORTEST_DELAY_NS = 1000;
/** Between two confirms, single cycles all leave the chip in the same state. */
const CYCLES_PER_CUT = 3;

/** The times, from its start, at which `work` can be cut: in every burst, in single cycles, and all through each wait. */
export function everyOperation(rig, work) {
  const { bus } = rig.chip;
  const startNs = bus.now();
  const points = new Set();
  let cycles = 0;
  for (const name of ["command", "address", "write", "read", "waitReady", "delay"]) {
    const method = bus[name].bind(bus);
    bus[name] = (...args) => {
      const before = bus.now();
      const result = method(...args);
      const ns = bus.now() - before;
      if (name === "delay" && ns < SHORTEST_DELAY_NS) return result;
      if (ns < SHORTEST_DELAY_NS && cycles++ % CYCLES_PER_CUT !== 0) return result;
      for (const share of ns > 100_000 ? BUSY_FRACTIONS : [0.5]) points.add(before - startNs + Math.floor(ns * share));
      return result;
    };
  }
  work(rig);
  return [...points];
}

/** The same for the times that matter most: all through each program and erase, and just behind it. */
export function everyChange(rig, work) {
  const { bus, profile } = rig.chip;
  const { tProgNs, tBersNs } = profile.timing;
  const busyNs = {
    [Opcode.PROGRAM_CONFIRM]: tProgNs,
    [Opcode.PROGRAM_CACHE]: tProgNs,
    [Opcode.ERASE_CONFIRM]: tBersNs,
  };
  const [startNs, command] = [bus.now(), bus.command.bind(bus)];
  const points = [];
  bus.command = (opcode) => {
    command(opcode);
    if (!(opcode in busyNs)) return;
    points.push(...[...BUSY_FRACTIONS, 1.02].map((share) => bus.now() - startNs + Math.floor(busyNs[opcode] * share)));
  };
  work(rig);
  return points;
}

/** Repeats `work` from the same state once for each cut point, and then mounts and checks. Returns the cuts. */
export function cutEverywhere(base, work, after = () => {}, cutPoints = everyOperation) {
  const image = base.chip.save();
  let cuts = 0;
  for (const ns of cutPoints(base.fork(image), work)) {
    const rig = base.fork(image);
    if (!rig.cutDuring(ns, () => work(rig))) continue;
    rig.mount();
    rig.verify();
    after(rig, ++cuts);
  }
  return cuts;
}
