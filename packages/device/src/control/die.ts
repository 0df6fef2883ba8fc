// biome-ignore-all lint/correctness/noVoidTypeReturn: `return step()` keeps each transition on one line.

import { IdAddress, Opcode } from "@nandlab/bus";
import { AddressLatch } from "../decoders/address-latch.js";
import { ColumnDecoder } from "../decoders/column-decoder.js";
import { RowDecoder } from "../decoders/row-decoder.js";
import type { Board } from "./board.js";
import { CONFIRMS, commandTable, Taken } from "./command-table.js";
import { DataOutput } from "./data-output.js";
import type { DieState } from "./die-state.js";
import { Activity } from "./pipeline.js";
import type { Subarrays } from "./subarrays.js";
import { hex, type ViolationCode } from "./violations.js";

/** What the die waits for. A state that takes an address is the opcode that began it; these are the others. */
const IDLE = -1;
const PAGE_DATA = -2;
const FEATURE_DATA = -3;
/** A sequence broke a rule. The rest of it is dropped, so that one mistake is reported once. */
const REFUSED = -4;

const FEATURE_BYTES = 4;

/** The command state machine of one die. */
export class Die {
  readonly output: DataOutput;
  private state: number = IDLE;
  /** The most address cycles that this state takes. */
  private wantedCycles = 0;
  /** The read that 31h, 3Fh or a copy-back program may follow: 30h, 31h, 35h, or IDLE for none. */
  private lastRead: number = IDLE;
  /** The 85h in hand came within a page's data, so a column is enough for it. */
  private hasProgramRow = false;
  /** The 80h in hand has yet to clear the cache register of the subarray that it addresses. */
  private startsBlank = false;
  private programmedBlock = 0;
  private readonly feature = new Uint8Array(FEATURE_BYTES);
  private featureBytes = 0;

  private readonly latch = new AddressLatch();
  private readonly rows: RowDecoder;
  private readonly columns: ColumnDecoder;
  private readonly commands: Uint8Array;
  private readonly columnCycles: number;
  private readonly rowCycles: number;
  private readonly smallPage: boolean;
  private readonly cacheStaysInBlock: boolean;

  constructor(
    private readonly board: Board,
    private readonly index: number,
    private readonly settings: DieState,
    readonly subarrays: Subarrays,
  ) {
    const { geometry, commands } = board.profile;
    this.rows = new RowDecoder(geometry.blocks, geometry.pagesPerBlock);
    this.columns = new ColumnDecoder(geometry.pageBytes, geometry.pageBytes + geometry.spareBytes);
    this.output = new DataOutput(subarrays, this.columns);
    this.commands = commandTable(board.profile);
    this.columnCycles = geometry.columnCycles;
    this.rowCycles = geometry.rowCycles;
    this.smallPage = commands.set === "small-page";
    this.cacheStaysInBlock = commands.cacheProgram === "within-block";
  }

  /** What a reset and a loss of power have in common. */
  abort(): void {
    for (const pipeline of this.subarrays.all) pipeline.abort();
    this.settings.readLevel = 0;
    this.columns.point(Opcode.READ);
    this.output.showsStatus = false;
    this.endReading();
    this.enter(IDLE);
  }

  /** 70h, which a die takes at any time. */
  showStatus(): void {
    this.output.showsStatus = true;
    this.enter(IDLE);
  }

  command(opcode: number): void {
    if (!this.takes(opcode)) return this.refuseCommand(opcode);
    this.output.showsStatus = opcode === Opcode.READ_STATUS_ENHANCED;
    switch (opcode) {
      case Opcode.PROGRAM:
        this.endReading();
        this.startsBlank = true;
        this.hasProgramRow = false;
        return this.expectAddress(Opcode.PROGRAM, this.columnCycles, this.rowCycles);
      case Opcode.PROGRAM_CACHE:
      case Opcode.PROGRAM_CONFIRM:
        return this.confirmProgram(opcode);
      case Opcode.READ:
      case Opcode.READ_SECOND_HALF:
      case Opcode.READ_SPARE:
        this.columns.point(opcode);
        return this.expectAddress(Opcode.READ, this.columnCycles, this.rowCycles);
      case Opcode.READ_CONFIRM:
      case Opcode.READ_FOR_COPY_BACK:
        return this.confirmRead(opcode);
      case Opcode.READ_CACHE:
      case Opcode.READ_CACHE_END:
        return this.readCache(opcode);
      default:
        return this.rareCommand(opcode);
    }
  }

  address(cycle: number): void {
    const { latch } = this;
    if (latch.cycles >= this.wantedCycles)
      return this.refuse("address-cycles", "an address cycle that no command wants");
    latch.take(cycle);
    if (latch.cycles === this.wantedCycles && this.state !== Opcode.PROGRAM) this.actOnAddress(cycle);
  }

  write(source: Uint8Array, start: number, count: number): void {
    if (this.state === FEATURE_DATA) return this.setFeature(source, start, count);
    if (this.state !== PAGE_DATA && !this.openPageData("data in")) return;
    const { columns } = this;
    const { column } = columns;
    const within = columns.advance(count);
    this.subarrays.selected.cache.load(column, source, start, within);
    if (within < count)
      this.violate("column-out-of-range", `data in runs past the page's ${columns.rawPageBytes} bytes`);
  }

  read(target: Uint8Array, start: number, count: number): void {
    if (this.isAddressingRead()) {
      this.endReading();
      this.refuse("bad-sequence", "data out before the read's address is complete and confirmed");
    }
    const objection = this.output.read(target, start, count);
    if (objection && this.state !== REFUSED) this.violate(objection[0], objection[1]);
  }

  /** Whether the die takes `confirm` now, and has the row. If so, that row is in hand for `programPage` or `readPage`. */
  takesAtRow(confirm: number, row: number): boolean {
    return this.takes(confirm) && (confirm !== Opcode.READ_CACHE || this.hasReadToFollow()) && this.rows.select(row);
  }

  /** 80h, column 0, a whole page and `confirm`. */
  programPage(source: Uint8Array, blankBytes: number, confirm: number): void {
    const { cache } = this.subarrays.selected;
    this.output.showsStatus = false;
    this.endReading();
    cache.clear();
    cache.load(blankBytes, source, blankBytes, this.columns.rawPageBytes - blankBytes);
    this.startProgram(confirm);
  }

  /** 00h, a column of the page, and `confirm`. */
  readPage(column: number, confirm: number): void {
    this.output.showsStatus = false;
    this.columns.column = column;
    this.enter(IDLE);
    if (confirm === Opcode.READ_CACHE) this.startCacheRead(confirm);
    else this.startRead(confirm);
  }

  offersWholePage(): boolean {
    return !this.isAddressingRead() && this.output.offersWholePage();
  }

  private takes(opcode: number): boolean {
    const pipeline = this.subarrays.selected;
    pipeline.settle();
    const moment = pipeline.isArrayReady()
      ? Taken.WHEN_IDLE
      : pipeline.isReady()
        ? 1 << pipeline.activity
        : Taken.WHEN_BUSY;
    return (this.commands[opcode] & (moment | Taken.BY_ROW)) !== 0;
  }

  private isAddressingRead(): boolean {
    return this.state === Opcode.READ && this.latch.cycles > 0;
  }

  private hasReadToFollow(): boolean {
    return this.lastRead === Opcode.READ_CONFIRM || this.lastRead === Opcode.READ_CACHE;
  }

  private rareCommand(opcode: number): void {
    switch (opcode) {
      case Opcode.ERASE:
        return this.beginErase();
      case Opcode.ERASE_CONFIRM:
        if (!this.markForErase(opcode) || !this.claim()) return;
        this.enter(IDLE);
        if (!this.board.writeProtected) this.subarrays.selected.erase(this.rows.eraseBlocks, this.rows.eraseCount);
        return;
      case Opcode.RANDOM_DATA_IN:
        this.hasProgramRow = this.lastRead !== Opcode.READ_FOR_COPY_BACK;
        if (this.hasProgramRow && this.state !== PAGE_DATA && !this.openPageData(hex(opcode))) return;
        this.startsBlank = false;
        this.endReading();
        return this.expectAddress(Opcode.PROGRAM, this.columnCycles, this.rowCycles);
      case Opcode.RANDOM_DATA_OUT:
        return this.expectAddress(opcode, this.columnCycles, 0);
      case Opcode.RANDOM_DATA_OUT_CONFIRM:
        if (this.closeAddress(Opcode.RANDOM_DATA_OUT, opcode) && !this.output.seek(this.latch.column))
          this.refuseColumn();
        return;
      case Opcode.READ_STATUS_ENHANCED:
        return this.expectAddress(opcode, 0, this.rowCycles);
      case Opcode.RESET:
        this.abort();
        return this.subarrays.selected.occupy(this.board.profile.timing.tRstNs);
      default:
        // READ ID, READ PARAMETER PAGE, GET FEATURES and SET FEATURES, which are for the whole die.
        if (this.subarrays.several && !this.subarrays.areIdle()) return this.refuseCommand(opcode);
        this.endReading();
        return this.expectAddress(opcode, 1, 0);
    }
  }

  /** For the commands that have no confirm cycle. */
  private actOnAddress(cycle: number): void {
    const { identity, profile } = this.board;
    switch (this.state) {
      case Opcode.READ:
        if (this.smallPage) this.confirmRead(Opcode.READ_CONFIRM);
        return;
      case Opcode.READ_STATUS_ENHANCED:
        return this.turnToSubarray();
      case Opcode.READ_ID:
        this.enter(IDLE);
        return this.output.offerTable(cycle === IdAddress.ONFI_SIGNATURE ? identity.signature : identity.id);
      case Opcode.READ_PARAMETER_PAGE:
        this.enter(IDLE);
        this.subarrays.selected.occupy(profile.timing.tRNs);
        return this.output.offerTable(identity.parameterPages);
      case Opcode.GET_FEATURES:
        this.enter(IDLE);
        this.subarrays.selected.occupy(profile.timing.tFeatNs);
        this.settings.getFeature(cycle, this.feature);
        return this.output.offerTable(this.feature);
      case Opcode.SET_FEATURES:
        this.featureBytes = 0;
        return this.enter(FEATURE_DATA);
    }
  }

  private setFeature(source: Uint8Array, start: number, count: number): void {
    if (this.featureBytes + count > FEATURE_BYTES) return this.refuse("bad-feature", "a feature has four data bytes");
    for (let index = 0; index < count; index++) this.feature[this.featureBytes++] = source[start + index];
    if (this.featureBytes < FEATURE_BYTES) return;
    const { timing } = this.board.profile;
    this.enter(IDLE);
    this.subarrays.selected.occupy(timing.tFeatNs);
    const objection = this.settings.setFeature(this.latch.column, this.feature);
    if (objection) this.violate("bad-feature", objection);
  }

  private confirmRead(opcode: number): void {
    this.endReading();
    if (!this.closeAddress(Opcode.READ, opcode) || !this.selectRow() || !this.claim() || !this.selectColumn()) return;
    this.startRead(opcode);
  }

  private startRead(opcode: number): void {
    this.subarrays.selected.read(this.rows.block, this.rows.page);
    this.output.offerPage();
    this.lastRead = opcode;
  }

  private readCache(opcode: number): void {
    if (!this.hasReadToFollow())
      return this.refuse("bad-sequence", `${hex(opcode)} must follow a read with 30h or 31h`);
    const fetches = opcode === Opcode.READ_CACHE;
    if (fetches && this.isAddressingRead()) {
      if (!this.closeAddress(Opcode.READ, opcode) || !this.selectRow()) return;
    } else if (fetches && !this.rows.advance()) return this.refuseRow();
    this.startCacheRead(opcode);
  }

  private startCacheRead(opcode: number): void {
    const fetches = opcode === Opcode.READ_CACHE;
    const { selected } = this.subarrays;
    const holder = fetches ? this.subarrays.of(this.rows.block) : selected;
    if (holder !== selected && !holder.isArrayReady()) return this.refuseBusyRow();
    this.enter(IDLE);
    selected.passToCache();
    if (fetches) selected.fetch(holder.controller, this.rows.block, this.rows.page);
    this.columns.column = 0;
    this.lastRead = fetches ? opcode : IDLE;
  }

  /** Ends the address of 80h or 85h. Returns whether data and a confirm may follow. */
  private openPageData(cause: string): boolean {
    if (this.state !== Opcode.PROGRAM) {
      this.refuse(
        this.subarrays.selected.isReady() ? "bad-sequence" : "data-while-busy",
        `${cause} must follow 80h and an address`,
      );
      return false;
    }
    const columnOnly = this.hasProgramRow && this.latch.cycles === this.columnCycles;
    if (!columnOnly && !(this.closeAddress(Opcode.PROGRAM, Opcode.PROGRAM) && this.selectRow() && this.claim())) {
      return false;
    }
    if (this.startsBlank) this.subarrays.selected.cache.clear();
    this.startsBlank = false;
    this.enter(PAGE_DATA);
    return this.selectColumn();
  }

  private confirmProgram(opcode: number): void {
    if (this.state !== PAGE_DATA && !this.openPageData(hex(opcode))) return;
    this.startProgram(opcode);
  }

  private startProgram(opcode: number): void {
    this.enter(IDLE);
    if (this.board.writeProtected) return;
    const { block, page } = this.rows;
    if (this.cacheStaysInBlock && block !== this.programmedBlock && !this.subarrays.selected.isArrayReady()) {
      this.reportCrossing(block);
    }
    this.subarrays.selected.program(block, page, opcode === Opcode.PROGRAM_CACHE);
    this.programmedBlock = block;
  }

  private beginErase(): void {
    if (this.state !== Opcode.ERASE) this.rows.eraseCount = 0;
    else if (!this.board.profile.commands.multiBlockErase) {
      return this.refuse("unsupported-command", "a second 60h, but this chip erases one block at a time");
    } else if (!this.markForErase(Opcode.ERASE)) return;
    this.endReading();
    this.expectAddress(Opcode.ERASE, 0, this.rowCycles);
  }

  private markForErase(opcode: number): boolean {
    if (!this.closeAddress(Opcode.ERASE, opcode)) return false;
    if (this.rows.markForErase(this.latch.row)) return true;
    this.refuseRow();
    return false;
  }

  private enter(state: number): void {
    this.state = state;
    this.wantedCycles = 0;
  }

  private endReading(): void {
    this.lastRead = IDLE;
    this.output.offerNothing();
  }

  private expectAddress(state: number, columnCycles: number, rowCycles: number): void {
    this.state = state;
    this.wantedCycles = columnCycles + rowCycles;
    this.latch.open(columnCycles);
  }

  /** Returns whether the command `first` and its whole address came before `opcode`. */
  private closeAddress(first: number, opcode: number): boolean {
    if (this.state === first && this.latch.cycles === this.wantedCycles) {
      this.enter(IDLE);
      return true;
    }
    if (this.state !== first) this.refuse("bad-sequence", `${hex(opcode)} must follow ${hex(first)} and an address`);
    else this.refuse("address-cycles", `${hex(first)} had ${this.latch.cycles} of ${this.wantedCycles} address cycles`);
    return false;
  }

  private selectRow(): boolean {
    if (this.rows.select(this.latch.row)) return true;
    this.refuseRow();
    return false;
  }

  /** Turns the pins to the subarray of the row in hand. Returns whether that is free to start work. */
  private claim(): boolean {
    const { subarrays } = this;
    if (!subarrays.several) return true;
    subarrays.selected = subarrays.of(this.rows.block);
    if (subarrays.selected.isArrayReady()) return true;
    this.refuseBusyRow();
    return false;
  }

  /** After 78h and a row: status and data come from that row's subarray, and the data from column 0. */
  private turnToSubarray(): void {
    const { subarrays } = this;
    if (!subarrays.several || !this.selectRow() || subarrays.of(this.rows.block) === subarrays.selected) return;
    subarrays.selected = subarrays.of(this.rows.block);
    this.endReading();
    this.columns.column = 0;
    if (subarrays.selected.activity === Activity.READ) this.output.offerPage();
  }

  private reportCrossing(block: number): void {
    this.violate("cache-crosses-block", `a cache run goes from block ${this.programmedBlock} on to block ${block}`);
  }

  private refuseBusyRow(): void {
    this.refuse("command-while-busy", `the subarray of block ${this.rows.block} is busy; wait for its status bit 5`);
  }

  private selectColumn(): boolean {
    if (this.columns.select(this.latch.column)) return true;
    this.refuseColumn();
    return false;
  }

  private refuseRow(): void {
    const { blocks, pagesPerBlock } = this.board.profile.geometry;
    const { block, page } = this.rows;
    this.endReading();
    this.refuse(
      "row-out-of-range",
      `block ${block} page ${page}: the die has ${blocks} blocks of ${pagesPerBlock} pages`,
    );
  }

  private refuseColumn(): void {
    const { column, rawPageBytes } = this.columns;
    this.columns.column = rawPageBytes;
    this.refuse("column-out-of-range", `column ${column}: a page has ${rawPageBytes} bytes`);
  }

  private refuseCommand(opcode: number): void {
    if (this.state === REFUSED && CONFIRMS.includes(opcode)) return;
    const bit = this.subarrays.selected.isReady() ? 5 : 6;
    this.enter(REFUSED);
    if (this.commands[opcode] === 0) this.violate("unsupported-command", `this chip has no command ${hex(opcode)}`);
    else this.violate("command-while-busy", `${hex(opcode)} while the die is busy; wait for status bit ${bit}`);
  }

  private refuse(code: ViolationCode, message: string): void {
    if (this.state === REFUSED) return;
    this.enter(REFUSED);
    this.violate(code, message);
  }

  private violate(code: ViolationCode, message: string): void {
    this.board.violate(this.index, code, message);
  }
}
