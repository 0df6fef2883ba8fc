import type { DieSurroundings } from "./mini-die.js";

/** ONFI's timing mode 0, spelled out like the opcodes. */
const WAITS_NS = { tWB: 200, tWHR: 120, tADL: 400, tCCS: 500, tRR: 40, tRHW: 200, tWW: 100 } as const;
type WaitName = keyof typeof WAITS_NS;

/** The short waits that are running on a `MiniChip`. It keeps none unless the setup asks for them. */
export class MiniWaits {
  private readonly endsNs = new Map<string, number>();

  constructor(private readonly world: DieSurroundings) {}

  /** tWB belongs to a die, and the others to the bus. */
  begin(name: WaitName, die?: number, fromNs = this.world.nowNs): void {
    if (this.world.setup.shortWaits) this.endsNs.set(`${name}${die ?? ""}`, fromNs + WAITS_NS[name]);
  }

  isRunning(name: WaitName, die?: number): boolean {
    return this.world.nowNs < (this.endsNs.get(`${name}${die ?? ""}`) ?? 0);
  }

  /** Complains if the wait is still running, and returns whether it is. */
  cutShort(name: WaitName, die?: number): boolean {
    const running = this.isRunning(name, die);
    if (running) this.world.violations.push(`${name} of ${WAITS_NS[name]} ns was cut short`);
    return running;
  }
}
