// Turns the wire protocol on standard input and output into pin wiggles. Put your own chip in place of nand_chip.
//
//   iverilog -g2012 -o chip.vvp wire_host.v nand_chip.v
//   nandlab check-chip --model "vvp -n chip.vvp +fail_block=1 +fail_page=1"
`timescale 1ns / 1ns

module wire_host;
  localparam STDIN = 32'h8000_0000, EOF = -1;
  // Timing mode 0. Data out is sampled after half a cycle, which must be more than the chip's tREA.
  localparam HALF_CYCLE_NS = 50;

  reg ce_n = 0, cle = 0, ale = 0, we_n = 1, re_n = 1, wp_n = 1;
  reg [7:0] driven = 8'bz;
  tri1 [7:0] io = driven;  // pulled up, so an absent die reads FFh
  wire rb_n;

  nand_chip chip (.ce_n(ce_n), .cle(cle), .ale(ale), .we_n(we_n), .re_n(re_n), .wp_n(wp_n), .rb_n(rb_n), .io(io));

  integer next;  // the first character of the request that has not been used
  reg [8*8-1:0] verb;
  reg [63:0] number;

  task advance;
    next = $fgetc(STDIN);
  endtask

  function at_end(input integer character);
    at_end = character == "\n" || character == EOF;
  endfunction

  task skip_blanks;
    while (!at_end(next) && next <= " ") advance;
  endtask

  task read_verb;
    for (verb = 0; next > " "; next = $fgetc(STDIN)) verb = {verb, next[7:0]};
    skip_blanks;
  endtask

  task read_number;
    for (number = 0; next >= "0" && next <= "9"; next = $fgetc(STDIN)) number = 10 * number + next - "0";
  endtask

  // One write cycle for each hex byte on the rest of the line.
  task write_cycles(input command, input address);
    {cle, ale} = {command, address};
    while (!at_end(next)) begin
      repeat (2) begin
        driven = {driven[3:0], next[3:0] + (next > "9" ? 4'd9 : 4'd0)};
        if (!at_end(next)) advance;
      end
      we_n = 0;
      #HALF_CYCLE_NS we_n = 1;
      #HALF_CYCLE_NS skip_blanks;
    end
    {cle, ale, driven} = {2'b0, 8'bz};
  endtask

  task read_cycles;
    $write(" ");
    repeat (number) begin
      re_n = 0;
      #HALF_CYCLE_NS $write("%02x", io);
      re_n = 1;
      #HALF_CYCLE_NS;
    end
  endtask

  task wait_ready;
    if (!ce_n && !rb_n)
      fork : waiting
        #number disable waiting;
        @(posedge rb_n) disable waiting;
      join
    $write(" %0d", ce_n || rb_n);
  endtask

  initial begin
    #1 advance;
    while (next != EOF) begin
      read_verb;
      case (verb)
        "cmd", "addr", "write": begin
          write_cycles(verb == "cmd", verb == "addr");
          $write("ok");
        end
        "select", "read", "wait", "delay", "now", "protect": begin
          read_number;
          $write("ok");
          case (verb)
            "select": ce_n = number != 0;
            "read": read_cycles;
            "wait": wait_ready;
            "delay": #number;
            "now": $write(" %0d", $time);
            "protect": wp_n = number == 0;
          endcase
        end
        default: $write("error this model has no such request");
      endcase
      while (!at_end(next)) advance;
      $write("\n");
      $fflush;
      if (next != EOF) advance;
    end
    $finish(0);
  end
endmodule
