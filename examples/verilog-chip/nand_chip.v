// A small ONFI chip at the pins: 16 blocks of 8 pages of 512+16 bytes, with cache program.
// +fail_block=B +fail_page=P makes every program of that page fail. A reset does not interrupt the array.
// It has the pin delays of timing mode 0: it goes busy tWB after a cycle, and data is valid tREA after RE# falls.
`timescale 1ns / 1ns

module nand_chip (
    input ce_n, cle, ale, we_n, re_n, wp_n,
    output rb_n,
    inout [7:0] io
);
  localparam PAGE = 512, SPARE = 16, RAW = PAGE + SPARE, PAGES = 8, BLOCKS = 16;
  localparam T_R = 25_000, T_PROG = 300_000, T_BERS = 2_000_000, T_CBSY = 3_000, T_RST = 5_000;
  localparam T_WB = 200, T_REA = 40;
  localparam SHOW_DATA = 0, SHOW_ID = 1, SHOW_SIGNATURE = 2, SHOW_PARAMETERS = 3;
  localparam [31:0] ID = 32'h7f020000, SIGNATURE = "ONFI";

  // A row is one wide word, with column c in bits 8c+7 to 8c.
  reg [8*RAW-1:0] cells[0:BLOCKS*PAGES-1];
  reg [8*RAW-1:0] cache_register, data_register;
  reg [8*256-1:0] parameters;

  reg cache_ready = 1, array_ready = 1, fail = 0, fail_before = 0;
  reg shows_status = 0, cached;
  reg [7:0] opcode = 8'hff, out;
  reg [15:0] column, row, data_row;
  integer showing = SHOW_DATA, cycle = 0, fail_block = -1, fail_page = -1;
  event start_read, start_load, start_program, start_erase, start_reset;

  // What the pins show: each bit falls tWB late, and rises at once.
  wire shown_ready, shown_idle;
  assign #(0, T_WB) shown_ready = cache_ready;
  assign #(0, T_WB) shown_idle = cache_ready && array_ready;
  assign rb_n = shown_ready;

  wire driving = !ce_n && !re_n;
  wire valid;
  assign #(T_REA, 0) valid = driving;
  assign io = !driving ? 8'bz : valid ? out : 8'bx;

  task put(input integer offset, input integer bytes, input [31:0] value);
    for (integer i = 0; i < bytes; i++) parameters[8*(offset+i)+:8] = value[8*i+:8];
  endtask

  task put_text(input integer offset, input integer bytes, input [8*20-1:0] text);
    for (integer i = 0; i < bytes; i++) put(offset + i, 1, text[8*(bytes-1-i)+:8]);
  endtask

  initial begin : power_on
    reg [15:0] crc;
    for (integer i = 0; i < BLOCKS * PAGES; i++) cells[i] = ~0;
    if ($value$plusargs("fail_block=%d", fail_block) && !$value$plusargs("fail_page=%d", fail_page)) fail_page = 0;
    parameters = 0;
    put_text(0, 4, SIGNATURE);
    put(4, 2, 2);  // ONFI 1.0
    put(8, 2, 1);  // cache program is the only optional command
    put_text(32, 12, "NANDLAB     ");
    put_text(44, 20, "VERILOG EXAMPLE     ");
    put(80, 4, PAGE);
    put(84, 2, SPARE);
    put(92, 4, PAGES);
    put(96, 4, BLOCKS);
    put(100, 3, 24'h01_22_01);  // one unit; two column and two row cycles; one bit in a cell
    put(110, 1, 4);  // programs of a page between erases
    put(129, 4, 32'h0001_0001);  // timing mode 0, in cache programs too
    put(133, 2, T_PROG / 1000);
    put(135, 2, T_BERS / 1000);
    put(137, 2, T_R / 1000);
    put(139, 2, 500);  // tCCS
    crc = 16'h4f4e;
    for (integer i = 0; i < 254; i++) begin
      crc[15:8] ^= parameters[8*i+:8];
      repeat (8) crc = (crc << 1) ^ (crc[15] ? 16'h8005 : 16'h0);
    end
    put(254, 2, crc);
  end

  // Commands, addresses and data are latched on the rising edge of WE#.
  always @(posedge we_n)
    if (!ce_n && cle) begin
      shows_status = io == 8'h70;
      if (!shows_status && cache_ready) begin
        opcode = io;
        cycle  = 0;
        case (opcode)
          8'h80: cache_register = ~0;
          8'h30: ->start_read;
          8'h10, 8'h15: if (wp_n) ->start_load;
          8'hd0: if (wp_n) ->start_erase;
          8'hff: ->start_reset;
          default: ;
        endcase
      end
    end else if (!ce_n && ale) begin
      if (opcode == 8'h90) begin
        showing = io == 8'h20 ? SHOW_SIGNATURE : SHOW_ID;
        column  = 0;
      end else if (opcode == 8'hec) begin
        column = 0;
        ->start_read;
      end else if (opcode == 8'h60) row[8*cycle+:8] = io;
      else if (cycle < 2) column[8*cycle+:8] = io;
      else row[8*(cycle-2)+:8] = io;
      cycle++;
    end else if (!ce_n) begin
      cache_register[8*column+:8] = io;
      column++;
    end

  always @(negedge re_n)
    if (!ce_n && shows_status) out = {wp_n, shown_ready, shown_idle, 3'b0, fail_before, fail};
    else if (!ce_n) begin
      case (showing)
        SHOW_ID: out = ID[8*(3-column%4)+:8];
        SHOW_SIGNATURE: out = SIGNATURE[8*(3-column%4)+:8];
        SHOW_PARAMETERS: out = parameters[8*(column%256)+:8];
        default: out = column < RAW ? cache_register[8*column+:8] : 8'hff;
      endcase
      column++;
    end

  always @(start_read) begin
    cache_ready = 0;
    showing = opcode == 8'hec ? SHOW_PARAMETERS : SHOW_DATA;
    #T_R if (showing == SHOW_DATA) cache_register = cells[row];
    cache_ready = 1;
  end

  // The lag comes from here: a page must wait for the one before it, whose result then moves from bit 0 to bit 1.
  always @(start_load) begin
    cache_ready = 0;
    cached = opcode == 8'h15;
    wait (array_ready);
    #T_CBSY data_register = cache_register;
    data_row = row;
    fail_before = fail;
    array_ready = 0;
    ->start_program;
    if (!cached) wait (array_ready);
    cache_ready = 1;
  end

  always @(start_program) begin
    #T_PROG fail = data_row / PAGES == fail_block && data_row % PAGES == fail_page;
    cells[data_row] &= fail ? data_register | {RAW{8'h55}} : data_register;
    array_ready = 1;
  end

  always @(start_erase) begin
    cache_ready = 0;
    #T_BERS for (integer page = 0; page < PAGES; page++) cells[row/PAGES*PAGES+page] = ~0;
    fail = 0;
    cache_ready = 1;
  end

  always @(start_reset) begin
    cache_ready = 0;
    wait (array_ready);
    #T_RST {fail, fail_before} = 0;
    cache_ready = 1;
  end
endmodule
