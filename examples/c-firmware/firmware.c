/*
 * Firmware's view of a nandlab chip: it cache-programs four pages, lays a failure to the right one, writes the run
 * again in the next block, has the power cut in the page after it, and reads the run back.
 *
 *   cc -o firmware firmware.c
 *   ./firmware nandlab device --short-waits --faults faults.json
 *
 * Only the first half knows that the chip is a process. On a board, those functions would touch registers instead.
 */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE_BYTES = 2048, PAGES_PER_BLOCK = 64, RUN_PAGES = 4, LAST_BLOCK = 8, TIMEOUT_NS = 10000000 };
enum { FAIL = 0x01, FAILC = 0x02, WP_N = 0x80 };
/* ONFI's short waits in timing mode 0, which suit any chip. */
enum { T_WB_NS = 200, T_WHR_NS = 120, T_ADL_NS = 400, T_RR_NS = 40, T_RHW_NS = 200 };

static void die(const char *message) {
  fprintf(stderr, "firmware: %s\n", message);
  exit(1);
}

/* ---- The pins, as lines of the wire protocol ---- */

static FILE *to_chip, *from_chip;

static void start_chip(char **command) {
  int down[2], up[2];
  if (pipe(down) != 0 || pipe(up) != 0) die("cannot make a pipe");
  pid_t child = fork();
  if (child < 0) die("cannot start the chip");
  if (child == 0) {
    dup2(down[0], STDIN_FILENO);
    dup2(up[1], STDOUT_FILENO);
    close(down[1]);
    close(up[0]);
    execvp(command[0], command);
    perror(command[0]);
    _exit(127);
  }
  close(down[0]);
  close(up[1]);
  signal(SIGPIPE, SIG_IGN);
  to_chip = fdopen(down[1], "w");
  from_chip = fdopen(up[0], "r");
}

/* Ends the request, and returns what follows "ok" in the reply. */
static const char *reply(void) {
  static char line[2 * PAGE_BYTES + 16];
  fputc('\n', to_chip);
  fflush(to_chip);
  if (!fgets(line, sizeof line, from_chip)) die("the chip has gone");
  if (strncmp(line, "ok", 2) != 0) die(line);
  return line + 2;
}

/* Hex is done by hand: a call to printf or scanf for each byte would take longer than the chip does. */
static void send_bytes(const char *verb, const uint8_t *bytes, size_t count) {
  static const char DIGITS[] = "0123456789abcdef";
  static char hex[2 * PAGE_BYTES];
  if (count > PAGE_BYTES) die("a burst is longer than a page");
  for (size_t i = 0; i < count; i++) {
    hex[2 * i] = DIGITS[bytes[i] >> 4];
    hex[2 * i + 1] = DIGITS[bytes[i] & 15];
  }
  fprintf(to_chip, "%s ", verb);
  fwrite(hex, 2, count, to_chip);
  reply();
}

static int digit_value(char digit) { return digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10; }

static void nand_delay(int ns) {
  fprintf(to_chip, "delay %d", ns);
  reply();
}

static void nand_command(uint8_t opcode) { send_bytes("cmd", &opcode, 1); }
static void nand_address(const uint8_t *cycles, size_t count) { send_bytes("addr", cycles, count); }
static void nand_write(const uint8_t *data, size_t count) { send_bytes("write", data, count); }

static void nand_read(uint8_t *data, size_t count) {
  fprintf(to_chip, "read %zu", count);
  const char *hex = reply() + 1;
  if (strlen(hex) < 2 * count) die("the reply to a read is too short");
  for (size_t i = 0; i < count; i++) data[i] = (uint8_t)(digit_value(hex[2 * i]) << 4 | digit_value(hex[2 * i + 1]));
  nand_delay(T_RHW_NS); /* The chip is slow to let go of the data lines. */
}

static void nand_wait(void) {
  nand_delay(T_WB_NS); /* Until then R/B# still shows ready. */
  fprintf(to_chip, "wait %d", TIMEOUT_NS);
  if (atoi(reply()) != 1) die("the chip stays busy");
}

/* A request that no pin could make: the test's hand on the chip. */
static const char *experiment(const char *request) {
  fputs(request, to_chip);
  return reply();
}

/* ---- The driver ---- */

static void send_page_address(unsigned block, unsigned page) {
  unsigned row = block * PAGES_PER_BLOCK + page;
  nand_address((uint8_t[]){0, 0, row, row >> 8, row >> 16}, 5);
}

static uint8_t status_when_ready(void) {
  uint8_t status;
  nand_wait();
  nand_command(0x70);
  nand_delay(T_WHR_NS);
  nand_read(&status, 1);
  if (!(status & WP_N)) die("the chip is write protected");
  return status;
}

static int erase_passes(unsigned block) {
  unsigned row = block * PAGES_PER_BLOCK;
  nand_command(0x60);
  nand_address((uint8_t[]){row, row >> 8, row >> 16}, 3);
  nand_command(0xd0);
  return !(status_when_ready() & FAIL);
}

static void reset(void) {
  nand_command(0xff);
  nand_wait();
}

static void start_program(unsigned block, unsigned page, const uint8_t *data, uint8_t confirm) {
  nand_command(0x80);
  send_page_address(block, page);
  nand_delay(T_ADL_NS);
  nand_write(data, PAGE_BYTES);
  nand_command(confirm);
}

/* Returns a bit for each page that failed. */
static unsigned program_run(unsigned block, uint8_t pages[RUN_PAGES][PAGE_BYTES]) {
  unsigned failed = 0;
  for (unsigned page = 0; page < RUN_PAGES; page++) {
    int last = page == RUN_PAGES - 1;
    start_program(block, page, pages[page], last ? 0x10 : 0x15);
    uint8_t status = status_when_ready();
    printf("block %u page %u: status %02Xh\n", block, page, status);
    /* Bit 1 belongs to the page before, and is stale on the first. Bit 0 is only valid once the run has ended. */
    if (page > 0 && (status & FAILC)) failed |= 1u << (page - 1);
    if (last && (status & FAIL)) failed |= 1u << page;
  }
  return failed;
}

static void read_page(unsigned block, unsigned page, uint8_t *data) {
  nand_command(0x00);
  send_page_address(block, page);
  nand_command(0x30);
  nand_wait();
  nand_delay(T_RR_NS);
  nand_read(data, PAGE_BYTES);
}

/* Cuts the power halfway through a program of the page, and says how much of it was written. */
static void tear_page(unsigned block, unsigned page, const uint8_t *data) {
  static uint8_t back[PAGE_BYTES];
  start_program(block, page, data, 0x10);
  experiment("cut in 150000");
  nand_delay(TIMEOUT_NS);
  experiment("power on");
  reset();
  read_page(block, page, back);
  unsigned wrong = 0;
  for (unsigned i = 0; i < PAGE_BYTES; i++) wrong += back[i] != data[i];
  printf("block %u page %u was cut: %u bytes are wrong\n", block, page, wrong);
}

int main(int argc, char **argv) {
  static uint8_t pages[RUN_PAGES][PAGE_BYTES], back[PAGE_BYTES];
  if (argc < 2) die("usage: firmware nandlab device [OPTIONS]");
  start_chip(argv + 1);

  uint8_t id[4];
  reset();
  nand_command(0x90);
  nand_address((uint8_t[]){0}, 1);
  nand_delay(T_WHR_NS);
  nand_read(id, sizeof id);
  printf("ID %02X %02X %02X %02X\n", id[0], id[1], id[2], id[3]);

  for (unsigned page = 0; page < RUN_PAGES; page++) {
    for (unsigned i = 0; i < PAGE_BYTES; i++) pages[page][i] = (uint8_t)(i * 7 + page);
  }

  /* The buffers are kept until the run has passed, so a failure loses nothing. */
  unsigned block = 1;
  for (;; block++) {
    if (block > LAST_BLOCK) die("no block takes the run");
    if (!erase_passes(block)) continue;
    unsigned failed = program_run(block, pages);
    if (failed == 0) break;
    for (unsigned page = 0; page < RUN_PAGES; page++) {
      if (failed >> page & 1) printf("block %u page %u failed\n", block, page);
    }
  }

  tear_page(block, RUN_PAGES, pages[0]);
  printf("counters:%s", experiment("counters"));

  for (unsigned page = 0; page < RUN_PAGES; page++) {
    read_page(block, page, back);
    if (memcmp(back, pages[page], PAGE_BYTES) != 0) die("a page that passed does not read back");
  }
  printf("%d pages read back from block %u\n", RUN_PAGES, block);

  int how;
  fclose(to_chip);
  wait(&how);
  return how == 0 ? 0 : 1;
}
