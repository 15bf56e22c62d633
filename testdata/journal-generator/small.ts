// Journals spelled out in a test.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { IndexedFile } from "../../core/journal/file/indexed-file.ts";
import { openJournal, openPath } from "../../core/journal/sources/open.ts";
import { type RunOptions, type RunResult, sdbox } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { type FileOptions, journalBytes, type LogEntry } from "./writer.ts";

/** 2023-11-14 22:13:20 UTC */
export const EPOCH = 1_700_000_000_000_000;

export const id = (digit: string | number): string => String(digit).repeat(32);
export const IDS = { fileId: id(1), machineId: id(2), seqnumId: id(3) };

/** A message, or fields, or an entry with some of its numbers given. Entries are a second apart by default. */
export type Sketch = string | string[] | (Partial<LogEntry> & Pick<LogEntry, "fields">);

export function entryOf(sketch: Sketch, index: number): LogEntry {
  const given =
    typeof sketch === "string"
      ? { fields: [`MESSAGE=${sketch}`] }
      : Array.isArray(sketch)
        ? { fields: sketch }
        : sketch;
  const seqnum = given.seqnum ?? index + 1;
  return { seqnum, realtime: EPOCH + (seqnum - 1) * 1e6, monotonic: seqnum * 1e6, bootId: id("b"), ...given };
}

/** Returns the path, which is a new one unless given. */
export function writeJournal(
  sketches: readonly Sketch[],
  options: Partial<FileOptions> & { path?: string } = {},
): string {
  const { path = join(scratchDirectory(), "system.journal") } = options;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, journalBytes(sketches.map(entryOf), { ...IDS, ...options }));
  return path;
}

export function openForTest(path: string): IndexedFile {
  return openJournal(openPath(path));
}

export function journalctl(args: readonly string[], options?: RunOptions): RunResult {
  return sdbox(["journalctl", ...args], options);
}

/** The messages that a command line selects, with spaces between them. */
export function messages(args: readonly string[], options?: RunOptions): string {
  const { stdout, stderr } = journalctl([...args, "-o", "cat"], options);
  return stdout.trimEnd().replaceAll("\n", " ") + stderr;
}
