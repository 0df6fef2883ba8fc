/* The pins of nandlab.h over the wire protocol, and the work of firmware.ts. Usage: PROGRAM BLOCKS REQUESTS DEVICE...
 * Requests are sent in batches: only data out waits for a reply, and a wait is taken to succeed until its reply comes. */
#define _POSIX_C_SOURCE 200809L
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "nandlab.h"
#undef nl_command

static FILE *requests, *replies;
static char reply[8192];
static uint32_t blocks, unanswered;
static int in_address;

static void begin(const char *verb) {
  fputs(in_address ? "\n" : "", requests);
  fputs(verb, requests);
  in_address = 0;
  unanswered++;
}

static void put_hex(const uint8_t *bytes, uint32_t count) {
  static char text[sizeof reply];
  for (uint32_t i = 0; i < count; i++) {
    text[2 * i] = "0123456789abcdef"[bytes[i] >> 4];
    text[2 * i + 1] = "0123456789abcdef"[bytes[i] & 15];
  }
  fwrite(text, 2, count, requests);
}

static void send_number(const char *verb, uint32_t value) { begin(verb), fprintf(requests, " %u\n", value); }

static void collect(void) {
  fflush(requests);
  for (; unanswered > 0; unanswered--) {
    if (!fgets(reply, sizeof reply, replies) || reply[0] != 'o' || !strcmp(reply, "ok 0\n")) nl_abort(reply);
  }
}

static int digit(char hex) { return (hex & 15) + 9 * (hex >> 6); }

void nl_select(uint32_t die) { send_number("select", die); }
void nl_command(uint8_t opcode) { begin("cmd "), put_hex(&opcode, 1), fputc('\n', requests); }
void nl_address(uint8_t cycle) {
  if (!in_address) begin("addr ");
  in_address = 1;
  put_hex(&cycle, 1);
}
void nl_write(const void *data, uint32_t length) { begin("write "), put_hex(data, length), fputc('\n', requests); }
void nl_read(void *data, uint32_t length) {
  send_number("read", length);
  collect();
  for (uint32_t i = 0; i < length; i++) ((uint8_t *)data)[i] = (uint8_t)(digit(reply[3 + 2 * i]) << 4 | digit(reply[4 + 2 * i]));
}
int32_t nl_wait_ready(uint32_t timeout_ns) { return send_number("wait", timeout_ns), 1; }
void nl_delay_ns(uint32_t ns) { send_number("delay", ns); }
void nl_abort(const char *reason) { fprintf(stderr, "failed: %s\n", reason), exit(1); }
void nl_keep(const char *mark) { (void)mark; }
uint32_t nl_page_bytes(void) { return 2048; }
uint32_t nl_spare_bytes(void) { return 64; }
uint32_t nl_pages_per_block(void) { return 64; }
uint32_t nl_blocks(void) { return blocks; }
uint32_t nl_dies(void) { return 1; }

static double seconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double page_operations(void) {
  begin("counters\n");
  collect();
  return atof(strstr(reply, "reads=") + 6) + atof(strstr(reply, "programs=") + 9);
}

static void work(uint32_t count) {
  static uint32_t state;
  for (uint32_t i = 0; i < count; i++) {
    state = state * 1664525 + 1013904223;
    uint32_t sector = (state >> 8) % fw_sectors();
    if (i % 2 ? fw_read(sector, fw_buffer()) : fw_write(sector, memset(fw_buffer(), (int)i, 2048))) nl_abort("a request");
  }
}

int main(int count, char **arguments) {
  int down[2], up[2];
  if (count < 4 || pipe(down) || pipe(up)) return 2;
  pid_t device = fork();
  if (device == 0) {
    dup2(down[0], 0), dup2(up[1], 1), close(down[1]), close(up[0]);
    execvp(arguments[3], arguments + 3);
    return 2;
  }
  close(down[0]), close(up[1]);
  requests = fdopen(down[1], "w");
  replies = fdopen(up[0], "r");
  static char out[1 << 16], in[1 << 16];
  setvbuf(requests, out, _IOFBF, sizeof out), setvbuf(replies, in, _IOFBF, sizeof in);
  clockid_t device_cpu;
  if (clock_getcpuclockid(device, &device_cpu)) return 2;

  blocks = (uint32_t)atoi(arguments[1]);
  if (fw_format()) nl_abort("the format");
  work((uint32_t)atoi(arguments[2]));
  double operations = page_operations(), wall = seconds(CLOCK_MONOTONIC);
  double cpu = seconds(CLOCK_PROCESS_CPUTIME_ID) + seconds(device_cpu);
  work((uint32_t)atoi(arguments[2]));
  printf("%.0f %f %f\n", page_operations() - operations, seconds(CLOCK_MONOTONIC) - wall,
         seconds(CLOCK_PROCESS_CPUTIME_ID) + seconds(device_cpu) - cpu);
  return 0;
}
