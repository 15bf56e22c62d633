// The roles that partitions have in the Discoverable Partitions Specification: https://uapi-group.org/specifications/

import { byArchitecture } from "../../native/abi.ts";
import { partitionTypeName } from "./type-table.ts";

export const ROLES = [
  "root",
  "usr",
  "home",
  "srv",
  "esp",
  "xbootldr",
  "swap",
  "root-verity",
  "usr-verity",
  "root-verity-sig",
  "usr-verity-sig",
  "tmp",
  "var",
] as const;

export type Role = (typeof ROLES)[number];

/** Those that hold the system, and that dm-verity can protect. */
export const SYSTEM_ROLES = ["root", "usr"] as const;

export type SystemRole = (typeof SYSTEM_ROLES)[number];

/** Those that hold file systems, in the order of mounting. */
export const MOUNTED_ROLES: readonly Role[] = ["root", "usr", "home", "srv", "var", "tmp", "xbootldr", "esp"];

/** This machine's own, and the other that it can run. */
export const ARCHITECTURES: readonly string[] = byArchitecture({ x64: ["x86-64", "x86"], arm64: ["arm64", "arm"] });

/** In an MBR. */
export const FLAG_BOOTABLE = 0x80n;
export const FLAG_GROW = 1n << 59n;
export const FLAG_READ_ONLY = 1n << 60n;
export const FLAG_NO_AUTO = 1n << 63n;
/** What an ESP has instead of FLAG_NO_AUTO. */
export const FLAG_NO_BLOCK_IO = 1n << 1n;

export interface Meaning {
  /** "linux-generic" is a Linux file system of no particular role. */
  role: Role | "linux-generic";
  architecture: string | undefined;
}

export function meaningOf(guid: string): Meaning | undefined {
  const name = partitionTypeName(guid);
  if (name === undefined || name === "user-home") return undefined;
  const [, base = name, architecture, suffix = ""] = /^(root|usr)-(.+?)(-verity|-verity-sig)?$/.exec(name) ?? [];
  return { role: (base + suffix) as Role, architecture };
}

/** A dm-verity root hash has at least the 128 bits that make a partition's UUID. */
export function parseRootHash(text: string): Buffer | undefined {
  return /^([\da-f]{2}){16,64}$/i.test(text) ? Buffer.from(text, "hex") : undefined;
}
