/* A small FTL that survives power cuts. A sector is a page, and the good blocks form a ring that is written as a log:
 *
 *     | header | live pages of the oldest block | commit | data | data | commit | data | ...
 *
 * A commit lists what its block holds so far. A header has the final list of the block before, which overrules that
 * block's commits. So only the newest block depends on a page that a cut may have torn, and a mount ends that doubt by
 * opening the next. It skips factory-bad blocks, but retires none: after a failed program or erase it only reads. */
#include "nandlab.h"

enum { MAX_PAGE_BYTES = 16384, MAX_BLOCK_PAGES = 256, MAX_BLOCKS = 4096, MAX_SECTORS = 1 << 18 };
enum { OK, FLASH_FAILED, NO_VOLUME, CHIP_UNSUITABLE };
/* The blocks kept empty ahead of the newest. A block's old pages stay on flash while its copies might yet be undone. */
enum { GAP = 3 };
#define MAGIC 0x474f4c4eu
#define NONE 0xffffffffu
#define TRIMMED 0x80000000u

/* A header or a commit. It names its own page, so that a copy of one in a user's sector does not pass for it. */
typedef struct {
  uint32_t magic, page;
  uint32_t serial; /* Counts the blocks opened since the format, from 1. */
  uint32_t used;   /* The pages that the list covers. */
  uint32_t sector_in[MAX_BLOCK_PAGES];
} Record;

static union { Record record; uint8_t bytes[MAX_PAGE_BYTES]; } scratch;
static uint8_t host_buffer[MAX_PAGE_BYTES];
static uint32_t page_of[MAX_SECTORS], ring[MAX_BLOCKS];
static uint32_t page_bytes, block_pages, record_bytes, ring_blocks, sectors;
static Record head; /* The list of the newest block. */
static int uncommitted, read_only;

static uint32_t block_of(uint32_t serial) { return ring[serial % ring_blocks]; }
static uint32_t page_at(uint32_t serial, uint32_t index) { return block_of(serial) * block_pages + index; }

/* Leaves the record in scratch. */
static int read_record(uint32_t page) {
  return nl_page_read(page, 0, record_bytes, &scratch) >= 0 && scratch.record.magic == MAGIC && scratch.record.page == page;
}

static int read_header(uint32_t serial) { return read_record(page_at(serial, 0)) && scratch.record.serial == serial; }

static int read_last_commit(uint32_t serial) {
  for (uint32_t index = block_pages - 1; index > 0; index--) {
#if BUG == 5 /* Retries a read until it succeeds, which that of a torn page never does. */
    while (nl_page_read(page_at(serial, index), 0, record_bytes, &scratch) < 0) continue;
#endif
    if (read_record(page_at(serial, index)) && scratch.record.serial == serial) return 1;
  }
  return 0;
}

static void apply(uint32_t entry, uint32_t page) {
  if ((entry & ~TRIMMED) < sectors) page_of[entry & ~TRIMMED] = entry & TRIMMED ? NONE : page;
}

/* Takes the next page of the newest block. A trim has no data, and leaves its page blank. */
static int32_t append(uint32_t entry, const void *data) {
  uint32_t page = page_at(head.serial, head.used);
  assert(head.used < block_pages);
  if (read_only || (data && nl_page_program(page, data) < 0)) return read_only = FLASH_FAILED;
  head.sector_in[head.used++] = entry;
  apply(entry, page);
  uncommitted = entry != NONE;
  return OK;
}

static int32_t append_record(const Record *list) {
  memset(&scratch, 0xff, page_bytes);
  memcpy(&scratch, list, record_bytes);
  scratch.record.magic = MAGIC;
  scratch.record.page = page_at(head.serial, head.used);
  scratch.record.serial = head.serial;
  return append(NONE, &scratch);
}

/* Erases even a block that looks blank: so does one whose erase was cut, or whose first program was. */
static int32_t erase(uint32_t serial) {
#if BUG == 3 /* Saves the erase of a block that looks blank. */
  if (nl_page_is_erased(page_at(serial, 0))) return OK;
#endif
  return read_only || nl_block_erase(block_of(serial)) < 0 ? (read_only = FLASH_FAILED) : OK;
}

/* Each block that is opened empties the oldest, so no run of cuts can use up the gap. */
static int32_t open_block(void) {
  static Record list;
  if (erase(head.serial + 1)) return FLASH_FAILED;
  list = head;
  head.serial++;
  head.used = 0;
  if (append_record(&list)) return FLASH_FAILED;
  if (head.serial + GAP > ring_blocks) {
    uint32_t oldest = head.serial + GAP - ring_blocks;
    if (!read_header(oldest + 1)) return read_only = FLASH_FAILED;
    list = scratch.record;
    for (uint32_t index = 0; index < list.used; index++) {
      uint32_t sector = list.sector_in[index], page = page_at(oldest, index);
      if (sector >= sectors || page_of[sector] != page) continue;
      if (nl_page_read(page, 0, page_bytes, &scratch) < 0 || append(sector, &scratch)) return read_only = FLASH_FAILED;
    }
  }
  return append_record(&head);
}

static int32_t store(uint32_t entry, const void *data) {
  while (head.used == block_pages) {
    if (open_block()) return FLASH_FAILED;
  }
  return append(entry, data);
}

static int32_t survey_chip(void) {
  page_bytes = nl_page_bytes();
  block_pages = nl_pages_per_block();
  record_bytes = offsetof(Record, sector_in) + block_pages * sizeof(uint32_t);
  if (page_bytes > MAX_PAGE_BYTES || block_pages > MAX_BLOCK_PAGES || record_bytes > page_bytes) return CHIP_UNSUITABLE;
  ring_blocks = 0;
  for (uint32_t block = 0; block < nl_blocks() && ring_blocks < MAX_BLOCKS; block++) {
    if (!nl_block_is_bad(block)) ring[ring_blocks++] = block;
  }
  if (ring_blocks < GAP + 2 || block_pages < 4) return CHIP_UNSUITABLE;
  sectors = (ring_blocks - GAP - 1) * (block_pages - 2) * 3 / 4;
  if (sectors > MAX_SECTORS) sectors = MAX_SECTORS;
  memset(page_of, 0xff, sectors * sizeof(uint32_t));
  memset(&head, 0, sizeof head);
  return OK;
}

int32_t fw_format(void) {
  if (survey_chip()) return CHIP_UNSUITABLE;
  for (uint32_t serial = 2; serial <= ring_blocks; serial++) {
    if (erase(serial)) return FLASH_FAILED;
  }
  return open_block();
}

int32_t fw_mount(void) {
  if (survey_chip()) return CHIP_UNSUITABLE;
  uint32_t newest = 0;
  for (uint32_t place = 0; place < ring_blocks; place++) {
#if BUG == 4 /* Takes a header that it cannot read for a damaged volume, though any cut may leave one. */
    if (nl_page_read(page_at(place, 0), 0, record_bytes, &scratch) < 0) return NO_VOLUME;
#endif
    if (read_record(page_at(place, 0)) && scratch.record.serial > newest) {
      head = scratch.record;
      newest = head.serial;
    }
  }
  /* A block with no commit was cut while it was opened. The one before is then the newest, as this header lists it. */
  if (newest > 0 && read_last_commit(newest)) head = scratch.record;
  else if (newest > 1) head.serial = --newest;
  else return NO_VOLUME;

  uint32_t oldest = newest + GAP >= ring_blocks ? newest + GAP + 1 - ring_blocks : 1;
  for (uint32_t serial = oldest; serial <= newest; serial++) {
    if (serial < newest && !read_header(serial + 1)) return NO_VOLUME;
#if BUG == 2 /* Goes back to the last commit of a block that a cut ended, though that may read otherwise by now. */
    if (serial < newest && scratch.record.used < block_pages - 1 && !read_last_commit(serial)) read_header(serial + 1);
#endif
    const Record *list = serial < newest ? &scratch.record : &head;
    for (uint32_t index = 0; index < list->used; index++) apply(list->sector_in[index], page_at(serial, index));
  }

  /* Never write on in a block after a cut: a torn page may look blank. And further on there may be a torn header, which
   * would win if it became readable. If either step fails, the sectors can still be read. */
  if (erase(newest + 2) == OK) open_block();
  return OK;
}

int32_t fw_read(uint32_t sector, uint8_t *data) {
  if (page_of[sector] != NONE) return nl_page_read(page_of[sector], 0, page_bytes, data) < 0 ? FLASH_FAILED : OK;
  memset(data, 0, page_bytes);
  return OK;
}

int32_t fw_write(uint32_t sector, const uint8_t *data) { return store(sector, data); }

int32_t fw_trim(uint32_t sector) { return page_of[sector] == NONE ? OK : store(sector | TRIMMED, NULL); }

int32_t fw_sync(void) {
  if (!uncommitted) return OK;
#if BUG == 1 /* Leaves out a commit for which the block has no room. */
  if (head.used == block_pages) return OK;
#endif
  if (head.used == block_pages) return open_block();
  return append_record(&head); /* TO PLANT A BUG, make this `return OK`: the data is on flash, but no list names it. */
}

uint32_t fw_sector_bytes(void) { return page_bytes; }
uint32_t fw_sectors(void) { return sectors; }
uint8_t *fw_buffer(void) { return host_buffer; }
