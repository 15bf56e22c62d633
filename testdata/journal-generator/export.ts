// Entries in the Journal Export Format.

import { closeSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { encodeBytes } from "../../native/bytes.ts";
import { cached } from "../rig/debian.ts";
import { busyServer } from "./server.ts";
import type { LogEntry } from "./writer.ts";

function exportField(field: string, isBinary: boolean): Buffer {
  if (!isBinary) return encodeBytes(`${field}\n`);
  const equals = field.indexOf("=");
  const value = encodeBytes(field.slice(equals + 1));
  const size = Buffer.from(BigUint64Array.of(BigInt(value.length)).buffer);
  return Buffer.concat([Buffer.from(`${field.slice(0, equals)}\n`), size, value, Buffer.from("\n")]);
}

/** A field is in the binary form if it has to be, or if `prefersBinary` says so and it is not empty: 257 drops those. */
export function exportEntry(entry: LogEntry, prefersBinary: () => boolean = () => false): Buffer {
  const { realtime, monotonic, bootId, fields } = entry;
  return Buffer.concat([
    Buffer.from(`__REALTIME_TIMESTAMP=${realtime}\n__MONOTONIC_TIMESTAMP=${monotonic}\n_BOOT_ID=${bootId}\n`),
    ...fields.map((field) => exportField(field, field.includes("\n") || (!field.endsWith("=") && prefersBinary()))),
    Buffer.from("\n"),
  ]);
}

/** The path of a busy server's log, which is kept between runs. */
export function cachedExport(count: number): string {
  const directory = cached("export", [count, String(busyServer), String(exportEntry)], (made) => {
    const file = openSync(join(made, "log.export"), "w");
    for (const entry of busyServer(count)) writeSync(file, exportEntry(entry));
    closeSync(file);
  });
  return join(directory, "log.export");
}
