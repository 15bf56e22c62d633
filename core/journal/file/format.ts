// The layout of a journal file, from https://systemd.io/JOURNAL_FILE_FORMAT. Numbers are byte offsets.

export const SIGNATURE = "LPKSHHRH";

export const HEADER = {
  compatibleFlags: 8,
  incompatibleFlags: 12,
  state: 16,
  fileId: 24,
  machineId: 40,
  tailBootId: 56,
  seqnumId: 72,
  headerSize: 88,
  arenaSize: 96,
  dataTableOffset: 104,
  dataTableSize: 112,
  fieldTableOffset: 120,
  fieldTableSize: 128,
  tailObjectOffset: 136,
  objectCount: 144,
  entryCount: 152,
  tailSeqnum: 160,
  headSeqnum: 168,
  entryArrayOffset: 176,
  headRealtime: 184,
  tailRealtime: 192,
  tailMonotonic: 200,
  dataCount: 208,
  fieldCount: 216,
  tagCount: 224,
  entryArrayCount: 232,
  dataChainDepth: 240,
  fieldChainDepth: 248,
  tailArrayOffset: 256,
  tailArrayCount: 260,
  tailEntryOffset: 264,
} as const;

export const SMALLEST_HEADER = 208;
export const NEWEST_HEADER = 272;

export const INCOMPATIBLE = { xz: 1, lz4: 2, keyedHash: 4, zstd: 8, compact: 16 } as const;
export const COMPATIBLE = { sealed: 1, tailBootId: 2, sealedContinuous: 4 } as const;
export const STATES = ["offline", "online", "archived"] as const;

export const DATA = 1;
export const FIELD = 2;
export const ENTRY = 3;
export const DATA_TABLE = 4;
export const FIELD_TABLE = 5;
export const ENTRY_ARRAY = 6;
export const TAG = 7;
export const OBJECT_NAMES = [
  "unused",
  "data",
  "field",
  "entry",
  "data hash table",
  "field hash table",
  "entry array",
  "tag",
];

export const OBJECT_FLAGS = 1;
export const OBJECT_SIZE = 8;
export const OBJECT_HEADER = 16;
export const COMPRESSED = { xz: 1, lz4: 2, zstd: 4 } as const;
export const COMPRESSION_MASK = 7;

/** DATA and FIELD objects start alike. */
export const HASH = 16;
export const NEXT_IN_BUCKET = 24;

export const DATA_NEXT_IN_FIELD = 32;
export const DATA_FIRST_ENTRY = 40;
export const DATA_ENTRY_ARRAY = 48;
export const DATA_ENTRY_COUNT = 56;
export const DATA_PAYLOAD = 64;
export const COMPACT_DATA_PAYLOAD = 72;

export const FIELD_NEWEST_DATA = 32;
export const FIELD_PAYLOAD = 40;

export const ENTRY_SEQNUM = 16;
export const ENTRY_REALTIME = 24;
export const ENTRY_MONOTONIC = 32;
export const ENTRY_BOOT_ID = 40;
export const ENTRY_XOR_HASH = 56;
export const ENTRY_ITEMS = 64;

export const ARRAY_NEXT = 16;
export const ARRAY_ITEMS = 24;

export const BUCKET_SIZE = 16;

export const TAG_SEQNUM = 16;
export const TAG_EPOCH = 24;
export const TAG_HMAC = 32;
export const TAG_SIZE = 64;

/** Objects start on multiples of 8. */
export function aligned(size: number): number {
  return size + (-size & 7);
}
