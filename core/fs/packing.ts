// Tells compressed files by their first bytes.

export type Packing = "zstd" | "gzip" | "xz";

const MAGIC_NUMBERS: readonly [Packing, string][] = [
  ["zstd", "28b52ffd"],
  ["gzip", "1f8b"],
  ["xz", "fd377a585a00"],
];

export function packingOf(start: Buffer): Packing | undefined {
  return MAGIC_NUMBERS.find(([, magic]) => start.toString("hex", 0, 6).startsWith(magic))?.[0];
}
