/** Job files that come with nandlab. Sizes are shares of the device, so they suit any chip, and real fio runs them too. */
export const FIO_PRESETS = {
  jesd219: `; The sizes and zones of JEDEC's enterprise endurance workload: half of the requests go to the first 5% of the
; space and 30% to the next 15%. It moves three times the size of the device.
[jesd219]
rw=randrw
rwmixread=40
bssplit=512/4:1k/1:1536/1:2k/1:2560/1:3k/1:3584/1:4k/67:8k/10:16k/7:32k/3:64k/3
blockalign=4k
norandommap
random_distribution=zoned:50/5:30/15:20/80
size=100%
loops=3
iodepth=32
`,
  logger: `; A data logger: 512-byte records go round a ring, each synced, while a small index is rewritten in place.
[records]
rw=write
bs=512
offset=2%
size=5%
loops=4
fsync=1

[index]
rw=randwrite
bs=512
norandommap
size=1%
fsync=1
`,
  camera: `; A camera: it fills the card with large sequential writes while it updates the file table, plays some of
; the footage back, deletes it all, and records again.
[footage]
rw=write
bs=256k
offset=2%
size=97%
fsync=16

[file-table]
rw=randwrite
bs=4k
norandommap
size=1%
fsync=1

[playback]
stonewall
rw=read
bs=256k
offset=2%
size=25%

[delete]
stonewall
rw=trim
bs=256k
offset=2%
size=97%

[record-again]
stonewall
rw=write
bs=256k
offset=2%
size=97%
fsync=16
`,
  database: `; A database: skewed reads and writes of 8 KiB table pages, beside a write-ahead log that syncs each commit.
[tables]
rw=randrw
rwmixread=70
bs=8k
random_distribution=zipf:0.9
size=90%
loops=3
iodepth=8
fsync=128

[log]
rw=write
bssplit=4k/80:8k/15:32k/5
offset=92%
size=7%
loops=4
fdatasync=1
`,
} as const;
