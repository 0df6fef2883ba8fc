/** A plain driver that shares nothing with ours. It is correct unless it is given a flaw. */
export class PlainDriver {
  runs = new Map();

  constructor(bus, options, flaw = "none") {
    Object.assign(this, { bus, flaw, cached: options.cache && options.description.cacheProgram !== "none" });
    this.withinBlock = options.description.cacheProgram === "within-block";
  }

  /** Mode 0's waits, in full each time. */
  pause(name) {
    if (this.flaw !== `no ${name}`) this.bus.delay({ tWB: 200, tWHR: 120, tADL: 400, tRR: 40, tRHW: 200 }[name]);
  }

  confirm(opcode) {
    this.bus.command(opcode);
    this.pause("tWB");
  }

  take(target) {
    this.bus.read(target, 0, target.length);
    this.pause("tRHW");
    return target[0];
  }

  send(opcode, block, page, withColumn = true) {
    const row = block * 8 + page;
    this.bus.command(opcode);
    for (const cycle of [...(withColumn ? [0, 0] : []), row & 0xff, row >> 8, 0]) this.bus.address(cycle);
  }

  status(bits) {
    const byte = new Uint8Array(1);
    this.bus.waitReady(1e9);
    this.bus.command(0x70);
    this.pause("tWHR");
    while ((this.take(byte) & bits) !== bits) this.bus.delay(20_000);
    return byte[0];
  }

  submitProgram(write) {
    const { die, block, page, data } = write;
    const verdict = (bit) => (bit ? "failed" : "ok");
    const open = this.runs.get(die);
    if (!this.cached || (this.withinBlock && open?.block !== block)) this.drain(die);
    const before = this.runs.get(die);
    if (this.flaw === "buffer reused too early") before?.data.set(data);
    this.bus.select(die);
    this.send(0x80, block, page);
    this.pause("tADL");
    this.bus.write(data, 0, data.length);
    this.confirm(this.cached ? 0x15 : 0x10);
    this.runs.set(die, write);
    if (this.flaw === "cache register loaded too early" && !before) return;

    const status = this.status(0x40);
    if (this.flaw === "bit 0 read at cache-ready") {
      write.outcome = verdict(status & 1);
      write.settled = true;
    } else if (before && this.flaw === "current page blamed") {
      before.outcome = verdict(before.blamed);
      write.blamed = status & 2;
    } else if (before) {
      before.outcome = verdict(status & 2 || before.blamed);
    } else if (this.flaw === "stale bit 1 trusted") {
      write.blamed = status & 2;
    }
  }

  drain(die) {
    const last = this.runs.get(die);
    this.runs.delete(die);
    this.bus.select(die);
    const failed = this.status(0x60) & 1 && this.flaw !== "last page unchecked";
    if (last && !last.settled) last.outcome = failed || last.blamed ? "failed" : "ok";
  }

  waitUntilAccepting() {}

  submitErase(erase) {
    this.drain(erase.die);
    this.send(0x60, erase.block, 0, false);
    this.confirm(0xd0);
    erase.outcome = this.status(0x60) & 1 ? "failed" : "ok";
  }

  read(die, block, page, target) {
    this.drain(die);
    this.send(0x00, block, page);
    this.confirm(0x30);
    this.bus.waitReady(1e9);
    this.pause("tRR");
    this.take(target);
    return 0;
  }

  readPages(die, block, reads, count) {
    for (const { page, data } of reads.slice(0, count)) this.read(die, block, page, data);
  }
}
