/* The page level, made on the pins: a driver for large-page chips with two column and three row cycles, and its ECC.
 * Link it with firmware that is written for pages, and nandlab's own driver and ECC are left out. */
#include "nandlab.h"

enum { STEP_BYTES = 512, PARITY_BYTES = 13, MAX_RAW_BYTES = 18432, MARK_PAGES = 2 };
/* The code could correct 8 bits in a step. It corrects 4, and the rest of its distance tells a torn page from a good one. */
enum { FIELD_BITS = 13, FIELD_ORDER = 8191, FIELD_POLYNOMIAL = 0x201b, DESIGNED_BITS = 8, CORRECTED_BITS = 4 };
enum { PARITY_BITS = 8 * PARITY_BYTES, CODEWORD_BITS = 8 * STEP_BYTES + PARITY_BITS, SYNDROMES = 2 * DESIGNED_BITS };
enum { T_WB_NS = 200, T_WHR_NS = 120, T_ADL_NS = 400, T_RR_NS = 40, T_RHW_NS = 200, TIMEOUT_NS = 100000000 };
enum { STATUS_FAIL = 0x01, STATUS_WRITABLE = 0x80 };

/* ---- BCH ---- */

typedef struct { uint64_t high, low; } Remainder; /* Left-aligned. */

static uint16_t power[FIELD_ORDER], logarithm[FIELD_ORDER + 1];
static Remainder remainder_of[256];

static uint16_t times(uint16_t a, uint16_t b) { return a && b ? power[(logarithm[a] + logarithm[b]) % FIELD_ORDER] : 0; }

static void build_tables(void) {
  for (uint32_t i = 0, value = 1; i < FIELD_ORDER; i++) {
    power[i] = (uint16_t)value;
    logarithm[value] = (uint16_t)i;
    value = value << 1 ^ (value >> (FIELD_BITS - 1) ? FIELD_POLYNOMIAL : 0);
  }
  uint16_t generator[PARITY_BITS + 1] = {1};
  for (uint32_t odd = 1; odd < SYNDROMES; odd += 2) {
    for (uint32_t conjugate = 0; conjugate < FIELD_BITS; conjugate++) {
      uint16_t root = power[(odd << conjugate) % FIELD_ORDER];
      for (int i = PARITY_BITS; i >= 0; i--) generator[i] = times(generator[i], root) ^ (i ? generator[i - 1] : 0);
    }
  }
  Remainder feedback = {0, 0};
  for (int i = 0; i < PARITY_BITS; i++) {
    *(i < 64 ? &feedback.high : &feedback.low) |= (uint64_t)generator[PARITY_BITS - 1 - i] << (63 - i % 64);
  }
  for (uint64_t byte = 0; byte < 256; byte++) {
    Remainder r = {byte << 56, 0};
    for (int bit = 0; bit < 8; bit++) {
      uint64_t carry = -(r.high >> 63);
      r = (Remainder){(r.high << 1 | r.low >> 63) ^ (feedback.high & carry), r.low << 1 ^ (feedback.low & carry)};
    }
    remainder_of[byte] = r;
  }
}

static void compute_parity(const uint8_t *data, uint8_t *parity) {
  Remainder r = {0, 0};
  for (int i = 0; i < STEP_BYTES; i++) {
    const Remainder *next = &remainder_of[r.high >> 56 ^ data[i]];
    r = (Remainder){(r.high << 8 | r.low >> 56) ^ next->high, r.low << 8 ^ next->low};
  }
  for (int i = 0; i < PARITY_BYTES; i++) parity[i] = (uint8_t)((i < 8 ? r.high : r.low) >> (56 - 8 * (i % 8)));
}

/* Berlekamp and Massey's algorithm. Returns the number of errors that the locator stands for. */
static int find_locator(const uint16_t *syndromes, uint16_t *locator) {
  uint16_t earlier[SYNDROMES + 1] = {1}, saved[SYNDROMES + 1], earlier_miss = 1;
  int errors = 0;
  for (int step = 0, shift = 1; step < SYNDROMES; step++, shift++) {
    uint16_t miss = 0;
    for (int i = 0; i <= errors; i++) miss ^= times(locator[i], syndromes[step - i]);
    if (miss == 0) continue;
    uint16_t scale = times(miss, power[(FIELD_ORDER - logarithm[earlier_miss]) % FIELD_ORDER]);
    memcpy(saved, locator, sizeof saved);
    for (int i = shift; i <= SYNDROMES; i++) locator[i] ^= times(scale, earlier[i - shift]);
    if (2 * errors > step) continue;
    errors = step + 1 - errors;
    memcpy(earlier, saved, sizeof saved);
    earlier_miss = miss;
    shift = 0;
  }
  return errors;
}

/* Returns the bits corrected, or -1. */
static int correct(uint8_t *data, const uint8_t *parity) {
  uint8_t expected[PARITY_BYTES];
  compute_parity(data, expected);
  if (memcmp(expected, parity, PARITY_BYTES) == 0) return 0;
  uint16_t syndromes[SYNDROMES] = {0}, locator[SYNDROMES + 1] = {1};
  for (int bit = 0; bit < PARITY_BITS; bit++) {
    if (!((expected[bit / 8] ^ parity[bit / 8]) & 0x80 >> bit % 8)) continue;
    for (int i = 0; i < SYNDROMES; i++) syndromes[i] ^= power[(i + 1) * (PARITY_BITS - 1 - bit)];
  }
  int errors = find_locator(syndromes, locator), found = 0;
  if (errors > CORRECTED_BITS) return -1;
  for (int degree = 0; degree < CODEWORD_BITS && found < errors; degree++) {
    uint16_t sum = 0;
    for (int i = 0; i <= errors; i++) sum ^= times(locator[i], power[i * (FIELD_ORDER - degree) % FIELD_ORDER]);
    if (sum != 0) continue;
    int bit = CODEWORD_BITS - 1 - degree;
    if (bit < 8 * STEP_BYTES) data[bit / 8] ^= 0x80 >> bit % 8;
    found++;
  }
  return found == errors ? errors : -1;
}

/* ---- The driver. Each function leaves the bus ready for a command. ---- */

static uint8_t raw[MAX_RAW_BYTES];
static uint32_t page_bytes, raw_bytes, steps, block_pages, die_blocks, page_bits;

/* The first byte of the spare area is the bad-block mark's. */
static uint8_t *parity_of(uint32_t step) { return raw + page_bytes + 1 + step * PARITY_BYTES; }

static int confirm(uint8_t opcode) {
  nl_command(opcode);
  nl_delay_ns(T_WB_NS);
  return nl_wait_ready(TIMEOUT_NS);
}

static void start(void) {
  if (page_bytes) return;
  page_bytes = nl_page_bytes();
  steps = page_bytes / STEP_BYTES;
  raw_bytes = page_bytes + 1 + steps * PARITY_BYTES;
  assert(raw_bytes <= page_bytes + nl_spare_bytes() && raw_bytes <= MAX_RAW_BYTES);
  block_pages = nl_pages_per_block();
  die_blocks = nl_blocks() / nl_dies();
  while (1u << page_bits < block_pages) page_bits++;
  build_tables();
  for (uint32_t die = 0; die < nl_dies(); die++) {
    nl_select(die);
    confirm(0xff);
  }
}

/* A negative column is not sent. */
static void address(uint8_t opcode, uint32_t page, int32_t column) {
  uint32_t block = page / block_pages, row = block % die_blocks << page_bits | page % block_pages;
  nl_select(block / die_blocks);
  nl_command(opcode);
  for (int shift = 0; column >= 0 && shift < 16; shift += 8) nl_address((uint8_t)(column >> shift));
  for (int shift = 0; shift < 24; shift += 8) nl_address((uint8_t)(row >> shift));
}

static int32_t outcome_of(uint8_t opcode) {
  uint8_t status;
  if (!confirm(opcode)) return -1;
  nl_command(0x70);
  nl_delay_ns(T_WHR_NS);
  nl_read(&status, 1);
  nl_delay_ns(T_RHW_NS);
  return (status & (STATUS_FAIL | STATUS_WRITABLE)) == STATUS_WRITABLE ? 0 : -1;
}

static int fetch(uint32_t page, uint32_t column, uint32_t length) {
  address(0x00, page, (int32_t)column);
  if (!confirm(0x30)) return 0;
  nl_delay_ns(T_RR_NS);
  nl_read(raw + column, length);
  nl_delay_ns(T_RHW_NS);
  return 1;
}

static int32_t program_raw(uint32_t page) {
  address(0x80, page, 0);
  nl_delay_ns(T_ADL_NS);
  nl_write(raw, raw_bytes);
  return outcome_of(0x10);
}

static int zero_bits(const uint8_t *bytes, int count) {
  int zeros = 0;
  for (int i = 0; i < count; i++) {
    if (bytes[i] != 0xff) zeros += 8 - __builtin_popcount(bytes[i]);
  }
  return zeros;
}

/* The flipped bits of an erased page, or -1. Data of all FFh has a parity with many zeros. */
static int flips_if_erased(void) {
  int flips = 0;
  for (uint32_t step = 0; step < steps; step++) {
    int zeros = zero_bits(parity_of(step), PARITY_BYTES);
    if (zeros <= CORRECTED_BITS) zeros += zero_bits(raw + step * STEP_BYTES, STEP_BYTES);
    if (zeros > CORRECTED_BITS) return -1;
    flips += zeros;
  }
  return flips;
}

int32_t nl_page_read(uint32_t page, uint32_t offset, uint32_t length, void *data) {
  start();
  if (!fetch(page, 0, raw_bytes)) return -1;
  int32_t total = flips_if_erased();
  if (total >= 0) {
    memset(data, 0xff, length);
    return total;
  }
  total = 0;
  for (uint32_t step = 0; step < steps; step++) {
    int bits = correct(raw + step * STEP_BYTES, parity_of(step));
    if (bits < 0) return -1;
    total += bits;
  }
  memcpy(data, raw + offset, length);
  return total;
}

int32_t nl_page_program(uint32_t page, const void *data) {
  start();
  memcpy(raw, data, page_bytes);
  raw[page_bytes] = 0xff;
  for (uint32_t step = 0; step < steps; step++) compute_parity(raw + step * STEP_BYTES, parity_of(step));
  return program_raw(page);
}

int32_t nl_page_is_erased(uint32_t page) {
  start();
  return fetch(page, 0, raw_bytes) && flips_if_erased() >= 0;
}

int32_t nl_block_erase(uint32_t block) {
  start();
  address(0x60, block * block_pages, -1);
  return outcome_of(0xd0);
}

/* No ECC covers the mark, so a few zeros are taken for bit errors. */
int32_t nl_block_is_bad(uint32_t block) {
  start();
  for (uint32_t page = 0; page < MARK_PAGES; page++) {
    if (fetch(block * block_pages + page, page_bytes, 1) && zero_bits(raw + page_bytes, 1) >= 4) return 1;
  }
  return 0;
}

void nl_block_mark_bad(uint32_t block) {
  nl_block_erase(block);
  memset(raw, 0, raw_bytes);
  for (uint32_t page = 0; page < MARK_PAGES; page++) program_raw(block * block_pages + page);
}
