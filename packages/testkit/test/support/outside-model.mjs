// A chip model as someone else might write it: none of our code, no vendor block, no power switch, one die whatever
// is selected. It refuses what it does not know, and can be given one flaw.
// As a program it speaks the wire protocol, with its options as JSON in the first argument.
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const KINDS = {
  onfi: { id: [0x2c, 0x01], main: 512, spare: 16, pages: 8, blocks: 32, columns: 2, rows: 2, cache: true },
  "no-cache": { id: [0x2c, 0x01], main: 512, spare: 16, pages: 6, blocks: 21, columns: 2, rows: 2 },
  "id-only": { id: [0xec, 0xda, 0x10, 0x95, 0x44], main: 2048, spare: 64, pages: 64, columns: 2, rows: 3 },
  "small-page": { id: [0xad, 0x73], main: 512, spare: 16, pages: 32, columns: 1, rows: 2 },
  nameless: { id: [0x12, 0x34], main: 1024, spare: 32, pages: 4, columns: 2, rows: 2 },
};

function parameterPages(kind, flaw) {
  const page = Buffer.alloc(256);
  page.write("ONFI\x02");
  page[8] = kind.cache ? 3 : 0;
  page.write("SOMEONE     THEIR CHIP", 32);
  for (const [at, value] of [
    [80, kind.main],
    [84, kind.spare],
    [92, kind.pages],
    [96, kind.blocks],
  ])
    page.writeUInt16LE(value, at);
  page.set([1, 0x22, 1], 100);
  page[110] = 4;
  let crc = 0x4f4e;
  for (const byte of page.subarray(0, 254)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? ((crc << 1) ^ 0x8005) & 0xffff : crc << 1;
  }
  page.writeUInt16LE(flaw === "bad-crc" ? crc ^ 1 : crc, 254);
  return Buffer.concat([page, page, page]);
}

function refusal(message) {
  return Object.assign(new Error(message), { name: "BusError", code: "model-refused" });
}

export function outsideModel({
  kind: name = "onfi",
  flaw,
  failPages = [],
  failBlocks = [],
  badBlocks = [],
  quietFailures,
} = {}) {
  const kind = KINDS[name];
  const raw = kind.main + kind.spare;
  const small = kind.columns === 1;
  const rowsPerBlock = 2 ** Math.ceil(Math.log2(kind.pages));
  const cells = new Map();
  const blank = () => Buffer.alloc(raw, 0xff);
  const stored = (at) => Buffer.from(cells.get(flaw === "aliased-rows" ? at % 64 : at) ?? blank());
  for (const block of badBlocks)
    cells.set(block * rowsPerBlock + 1, blank().fill(0, kind.main + (small ? 5 : 0), kind.main + (small ? 6 : 1)));

  let [now, readyAt, arrayAt, column, row, area] = [0, 0, 0, 0, 0, 0];
  let [opcode, cycles, register, showsStatus, isProtected] = [0xff, [], blank(), false, false];
  let results = [];
  let fallsAt = 0;
  const busy = (ns) => {
    readyAt = arrayAt = now + ns;
    fallsAt = now + (flaw === "slow-to-go-busy" ? 700 : 150);
  };
  const pinAt = () => ({ "pin-always-high": 0, "pin-follows-array": arrayAt })[flaw] ?? readyAt;
  const writable = () => !isProtected || flaw === "ignores-protect";

  function status() {
    const [last, before, earlier] = results.toReversed();
    const ready = flaw === "bit-6-always-high" || (flaw !== "bit-6-never-high" && now >= readyAt);
    const arrayReady = flaw === "bit-5-follows-bit-6" ? ready : flaw !== "bit-5-never-high" && now >= arrayAt;
    const bit1 =
      {
        "no-lag": last,
        "no-bit-1": false,
        "double-lag": earlier ?? false,
        sticky: results.slice(0, -1).includes(true),
      }[flaw] ?? before;
    const bit0 = flaw === "inverted" ? !last : last && now >= arrayAt;
    const bit7 = !isProtected || flaw === "bit-7-always-high";
    return (bit7 << 7) | (ready << 6) | ((kind.cache && arrayReady) << 5) | ((kind.cache && bit1) << 1) | bit0;
  }

  function program(cached) {
    const fails = failPages.some(([block, page]) => row === block * rowsPerBlock + page);
    const old = flaw === "sets-bits" ? blank() : stored(row);
    const result = old.map((byte, at) => byte & register[at]);
    if (flaw === "drops-spare") result.fill(0xff, kind.main);
    if (flaw === "flips-a-bit" && row === 9) result[100] ^= 4;
    if (!fails || quietFailures) cells.set(flaw === "aliased-rows" ? row % 64 : row, result);
    results.push(fails && flaw !== "silent-failure");
    const start = (flaw === "bottomless-cache" && cached ? now : Math.max(now, arrayAt)) + 2000;
    arrayAt = start + 200_000;
    readyAt = cached ? start : arrayAt;
  }

  function erase() {
    const block = Math.floor(row / rowsPerBlock);
    const rows = { "erases-half": rowsPerBlock / 2, "erases-too-much": 2 * rowsPerBlock }[flaw] ?? rowsPerBlock;
    for (let page = 0; page < rows; page++)
      cells.delete((flaw === "aliased-rows" ? block % 8 : block) * rowsPerBlock + page);
    results = [failBlocks.includes(block)];
    busy(flaw === "erase-never-ends" ? 1e15 : 1_000_000);
  }

  function fetch() {
    register = stored(row);
    busy(20_000);
  }

  return {
    select() {},
    command(next) {
      now += 25;
      const stays = showsStatus && flaw === "stuck-in-status" && next === 0x00;
      showsStatus = next === 0x70 || stays;
      if (next === 0x70) return;
      [opcode, cycles] = [next, []];
      if (next === 0xff) {
        [results, area] = [[], 0];
        busy(5000);
      } else if (small && (next === 0x00 || next === 0x50)) area = next === 0x50 ? kind.main : 0;
      else if (next === 0x80) register = flaw === "stale-register" && register.length === raw ? register : blank();
      else if (next === 0x10 || (next === 0x15 && kind.cache)) writable() && program(next === 0x15);
      else if (next === 0xd0) writable() && erase();
      else if (next === 0x30 && !small) fetch();
      else if ((next === 0x31 || next === 0x3f) && kind.cache) {
        register = stored(flaw === "cache-read-ahead" ? ++row : row++);
        column = 0;
        busy(2000);
      } else if (![0x00, 0x60, 0x90, ...(kind.blocks ? [0xec] : [])].includes(next))
        throw refusal(`unknown command ${next}`);
    },
    address(cycle) {
      now += 25;
      showsStatus = false;
      cycles.push(cycle);
      const value = (from) => cycles.slice(from).reduceRight((sum, byte) => sum * 256 + byte, 0);
      if (opcode === 0x90) {
        if (cycle !== 0 && small) throw refusal("unknown ID address");
        [register, column] = [Buffer.from(cycle === 0x20 && kind.blocks ? "ONFI" : kind.id), 0];
      } else if (opcode === 0xec) {
        [register, column] = [parameterPages(kind, flaw), 0];
        busy(20_000);
      } else if (opcode === 0x60) row = value(0);
      else if (cycles.length === kind.columns)
        column = flaw === "ignores-column" && value(0) < kind.main ? 0 : area + value(0);
      else if (cycles.length === kind.columns + kind.rows) {
        row = value(kind.columns);
        if (small && opcode !== 0x80) fetch();
      }
    },
    write(source, start, count) {
      register.set(source.subarray(start, start + count), column);
      column += count;
      now += 25 * count;
    },
    read(target, start, count) {
      for (let at = start; at < start + count; at++) target[at] = showsStatus ? status() : (register[column++] ?? 0);
      now += 25 * count;
    },
    waitReady(ns) {
      if (now < fallsAt) return true;
      now = flaw === "waits-in-full" ? now + ns : Math.max(now, Math.min(pinAt(), now + ns));
      return now >= pinAt();
    },
    delay(ns) {
      now += ns;
    },
    now: () => (flaw === "clock-stands-still" ? 0 : now),
    writeProtect(on) {
      isProtected = on;
    },
  };
}

function answer(chip, [verb, ...words]) {
  const bytes = Buffer.from(words.join(""), "hex");
  const number = Number(words[0]);
  if (verb === "cmd") chip.command(bytes[0]);
  else if (verb === "addr") for (const cycle of bytes) chip.address(cycle);
  else if (verb === "write") chip.write(bytes, 0, bytes.length);
  else if (verb === "wait") return `ok ${Number(chip.waitReady(number))}`;
  else if (verb === "delay") chip.delay(number);
  else if (verb === "now") return `ok ${chip.now()}`;
  else if (verb === "protect") chip.writeProtect(number === 1);
  else if (verb === "read") {
    const data = Buffer.alloc(number);
    chip.read(data, 0, number);
    return `ok ${data.toString("hex").toUpperCase()}`;
  } else if (verb !== "select") throw refusal("unknown request");
  return "ok";
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const chip = outsideModel(JSON.parse(process.argv[2] ?? "{}"));
  createInterface({ input: process.stdin }).on("line", (line) => {
    try {
      process.stdout.write(`${answer(chip, line.split(" "))}\r\n`);
    } catch (error) {
      process.stdout.write(`error ${error.message}\r\n`);
    }
  });
}
