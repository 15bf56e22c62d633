// --header. Scripts read these labels, so they are systemd's.

import type { JournalFile } from "../../../core/journal/file/file.ts";
import {
  BUCKET_SIZE,
  COMPATIBLE,
  type HEADER,
  INCOMPATIBLE,
  NEWEST_HEADER,
} from "../../../core/journal/file/format.ts";
import type { Header } from "../../../core/journal/file/header.ts";
import type { Order } from "../../../core/journal/query/order.ts";
import { formatBytes } from "../../../core/text/size.ts";
import { formatTimestamp } from "../../../core/time/format.ts";
import { formatTimeSpan, MILLISECOND } from "../../../core/time/span.ts";
import { print } from "../../shared/output/stdout.ts";

type Field = keyof typeof HEADER;

const COMPATIBLE_NAMES = {
  SEALED: COMPATIBLE.sealed,
  SEALED_CONTINUOUS: COMPATIBLE.sealedContinuous,
  TAIL_ENTRY_BOOT_ID: COMPATIBLE.tailBootId,
};
const INCOMPATIBLE_NAMES = {
  "COMPRESSED-XZ": INCOMPATIBLE.xz,
  "COMPRESSED-LZ4": INCOMPATIBLE.lz4,
  "COMPRESSED-ZSTD": INCOMPATIBLE.zstd,
  "KEYED-HASH": INCOMPATIBLE.keyedHash,
  COMPACT: INCOMPATIBLE.compact,
};

/** Beyond these, journald would start a new file. */
const FULLEST_TABLE = 0.75;
const DEEPEST_CHAIN = 100;

function flagNames(flags: number, names: Readonly<Record<string, number>>): string {
  const unknown = Object.values(names).reduce((rest, flag) => rest & ~flag, flags);
  return [
    ...Object.keys(names).filter((name) => flags & (names[name] as number)),
    ...(unknown === 0 ? [] : ["???"]),
  ].join(" ");
}

const buckets = (header: Header, table: "data" | "field"): number =>
  Math.floor(header.number(`${table}TableSize`) / BUCKET_SIZE);
const fill = (header: Header, table: "data" | "field"): number =>
  header.number(`${table}Count`) / buckets(header, table);

function wantsRotation(header: Header): boolean {
  const isCrowded = (table: "data" | "field"): boolean =>
    fill(header, table) > FULLEST_TABLE || header.number(`${table}ChainDepth`) > DEEPEST_CHAIN;
  const lacksFields = header.number("dataCount") > 0 && header.number("fieldCount") === 0;
  return header.size < NEWEST_HEADER || isCrowded("data") || isCrowded("field") || lacksFields;
}

/** Like printf("%.1f%%"), which rounds an exact half to the even digit. */
function percent(fraction: number): string {
  const value = fraction * 100;
  return `${(value % 1 === 0.25 ? value - 0.01 : value).toFixed(1)}%`;
}

function describe({ header, path, source }: JournalFile): [label: string, value: string | undefined][] {
  const count = (field: Field): string | undefined => (header.has(field) ? String(header.exact(field)) : undefined);
  const withHex = (field: Field, text = count(field)): string => `${text} (${header.exact(field).toString(16)})`;
  const time = (field: Field): string => withHex(field, formatTimestamp(header.number(field)) ?? " --- ");
  const tableFill = (table: "data" | "field"): string | undefined =>
    count(`${table}Count`) && percent(fill(header, table));
  return [
    ["File path", path],
    ["File ID", header.id("fileId")],
    ["Machine ID", header.id("machineId")],
    ["Boot ID", header.id("tailBootId")],
    ["Sequential number ID", header.seqnumId],
    ["State", header.state?.toUpperCase() ?? "UNKNOWN"],
    ["Compatible flags", flagNames(header.compatibleFlags, COMPATIBLE_NAMES)],
    ["Incompatible flags", flagNames(header.incompatibleFlags, INCOMPATIBLE_NAMES)],
    ["Header size", count("headerSize")],
    ["Arena size", count("arenaSize")],
    ["Data hash table size", String(buckets(header, "data"))],
    ["Field hash table size", String(buckets(header, "field"))],
    ["Rotate suggested", wantsRotation(header) ? "yes" : "no"],
    ["Head sequential number", withHex("headSeqnum")],
    ["Tail sequential number", withHex("tailSeqnum")],
    ["Head realtime timestamp", time("headRealtime")],
    ["Tail realtime timestamp", time("tailRealtime")],
    ["Tail monotonic timestamp", withHex("tailMonotonic", formatTimeSpan(header.number("tailMonotonic"), MILLISECOND))],
    ["Objects", count("objectCount")],
    ["Entry objects", count("entryCount")],
    ["Data objects", count("dataCount")],
    ["Data hash table fill", tableFill("data")],
    ["Field objects", count("fieldCount")],
    ["Field hash table fill", tableFill("field")],
    ["Tag objects", count("tagCount")],
    ["Entry array objects", count("entryArrayCount")],
    ["Deepest field hash chain", count("fieldChainDepth")],
    ["Deepest data hash chain", count("dataChainDepth")],
    ["Disk usage", formatBytes(source.status.allocated)],
  ];
}

export function showHeaders({ files }: Order): number {
  const blocks = files.map((file) =>
    describe(file)
      .flatMap(([label, value]) => (value === undefined ? [] : `${label}:${value && ` ${value}`}\n`))
      .join(""),
  );
  print(blocks.join("\n"));
  return 0;
}
