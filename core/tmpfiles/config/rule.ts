// One line of tmpfiles.d(5), parsed, and what each type of line is like.

import type { DeviceNumber, FileType } from "../../../native/libc/mod.ts";
import type { AclChange } from "./acl-text.ts";

export interface LineType {
  /** What must be at the path afterwards; "source" is whatever the copied file is. */
  creates?: FileType | "source";
  /** The path is a pattern. */
  glob?: true;
  /** Only adjusts what exists, so any number of such lines may share a path. */
  adjusts?: true;
  recursive?: true;
  /** Its age is used by --clean. */
  cleans?: true;
  /** Takes the $ modifier without creating anything. */
  purges?: true;
  argument?: "content" | "target" | "source" | "device" | "xattrs" | "flags" | "acl";
}

const TYPES = {
  f: { creates: "file", argument: "content" },
  F: { creates: "file", argument: "content" },
  w: { glob: true, purges: true, argument: "content" },
  d: { creates: "directory", cleans: true },
  D: { creates: "directory", cleans: true },
  e: { glob: true, purges: true, cleans: true },
  v: { creates: "directory", cleans: true },
  q: { creates: "directory", cleans: true },
  Q: { creates: "directory", cleans: true },
  p: { creates: "fifo" },
  L: { creates: "symlink", argument: "target" },
  c: { creates: "character", argument: "device" },
  b: { creates: "block", argument: "device" },
  C: { creates: "source", cleans: true, argument: "source" },
  x: { glob: true, cleans: true },
  X: { glob: true, cleans: true },
  r: { glob: true },
  R: { glob: true },
  m: { glob: true, adjusts: true },
  z: { glob: true, adjusts: true },
  Z: { glob: true, adjusts: true, recursive: true },
  t: { glob: true, adjusts: true, argument: "xattrs" },
  T: { glob: true, adjusts: true, recursive: true, argument: "xattrs" },
  h: { glob: true, adjusts: true, argument: "flags" },
  H: { glob: true, adjusts: true, recursive: true, argument: "flags" },
  a: { glob: true, adjusts: true, argument: "acl" },
  A: { glob: true, adjusts: true, recursive: true, argument: "acl" },
} as const satisfies Record<string, LineType>;

export type Letter = keyof typeof TYPES;
export const LINE_TYPES: Readonly<Record<Letter, LineType>> = TYPES;

export interface Origin {
  file: string;
  line: number;
  text: string;
}

export interface Mode {
  bits: number;
  /** The ~ prefix. */
  masked: boolean;
  /** The : prefix. */
  onlyWhenNew: boolean;
}

export interface Owner {
  id: number;
  onlyWhenNew: boolean;
}

/** Bits for the timestamps that an age looks at. */
export const TIMES = { a: 1, b: 2, c: 4, m: 8 } as const;

export interface Age {
  /** In microseconds. */
  span: number;
  /** The ~ prefix. */
  keepsFirstLevel: boolean;
  fileTimes: number;
  directoryTimes: number;
}

export interface Argument {
  /** With escapes and specifiers expanded: the target of an L line, the source of a C line. */
  text?: string;
  content?: Buffer;
  device?: DeviceNumber;
  xattrs?: { name: string; value: Uint8Array }[];
  flags?: { mask: number; value: number };
  acl?: AclChange;
}

export interface Rule {
  origin: Origin;
  letter: Letter;
  type: LineType;
  /** Those of + ! - = ~ ^ $ ? that follow the letter. */
  modifiers: string;
  /** Absolute, and as seen from inside the root. */
  path: string;
  mode: Mode | undefined;
  user: Owner | undefined;
  group: Owner | undefined;
  age: Age | undefined;
  argument: Argument;
}

export function formatOrigin({ file, line }: Origin): string {
  return `${file}:${line}`;
}

/** With the line's text, its columns closed up. */
export function quoteOrigin(origin: Origin): string {
  return `${formatOrigin(origin)}: ${origin.text.replace(/[ \t]+/g, " ")}`;
}

export function formatMode(bits: number): string {
  return bits.toString(8).padStart(4, "0");
}

/** The mode that a new file starts with. */
export function creationMode({ mode, type }: Rule): number {
  return mode?.bits ?? (type.creates === "directory" ? 0o755 : 0o644);
}

/** Whether --create applies the rule to files that are already there, without making any. */
export function changesExisting({ type, letter }: Rule): boolean {
  return type.adjusts === true || letter === "w" || letter === "e";
}

/** Whether a line for a directory also concerns what is in it. */
export function reachesBelow(line: { letter: string; type: LineType; modifiers: string }, hasAge: boolean): boolean {
  const { letter, type, modifiers } = line;
  return type.recursive || /^[RDxC]$/.test(letter) || modifiers.includes("$") || (hasAge && type.cleans === true);
}
