import { getEnv } from "../../../native/libc/mod.ts";
import { getEnvBoolean, parseBoolean } from "../../text/boolean.ts";
import type { COMPRESSED } from "../file/format.ts";

export type Compression = keyof typeof COMPRESSED;

export interface FileFormat {
  compact: boolean;
  keyedHash: boolean;
  compression: Compression | undefined;
  /** Shorter fields are stored as they are. */
  threshold: number;
}

export const COMPRESSION_THRESHOLD = 512;

/** Compact files hold offsets in 32 bits; the writer holds them in 31, in units of 8 bytes. */
export function largestFile({ compact }: Pick<FileFormat, "compact">): number {
  return (compact ? 2 ** 32 : 2 ** 34) - 4096;
}

function chosenCompression(): Compression | undefined {
  const name = getEnv("SYSTEMD_JOURNAL_COMPRESS") ?? "";
  if (name === "NONE" || parseBoolean(name) === false) return undefined;
  return name === "XZ" ? "xz" : name === "LZ4" ? "lz4" : "zstd";
}

/** The format of new files. A variable with a value that means nothing counts as unset. */
export function formatFromEnvironment({ compress = true, threshold = COMPRESSION_THRESHOLD } = {}): FileFormat {
  return {
    compact: getEnvBoolean("SYSTEMD_JOURNAL_COMPACT") ?? true,
    keyedHash: getEnvBoolean("SYSTEMD_JOURNAL_KEYED_HASH") ?? true,
    compression: compress ? chosenCompression() : undefined,
    threshold,
  };
}
