// The journal files of one directory, in /run or in /var, and the limits that they share.

import { CLOCK_REALTIME } from "../../../native/libc/abi.ts";
import { listDirectory, unlink } from "../../../native/libc/mod.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import type { Stamp } from "../../journal/file/entry.ts";
import type { Fields } from "../../journal/write/fields.ts";
import { type SpaceLimits, spaceLimits, spaceUsed, trimDirectory } from "../../journal/write/limits.ts";
import { RotatingJournal } from "../../journal/write/rotating.ts";
import type { Sequence } from "../../journal/write/sequence.ts";
import { formatFromEnvironment } from "../../journal/write/settings.ts";
import { formatBytes } from "../../text/size.ts";
import { MINUTE } from "../../time/span.ts";
import type { Config } from "../config.ts";
import { type Log, MESSAGE_IDS, type Note, orWarn } from "../notes.ts";
import { letRead, makeJournalDirectory } from "./access.ts";

export const SYSTEM = 0;
const MOST_OPEN = 128;
/** Others may fill the disk; the journal keeps this much all the same. */
const LEAST_USE = 16 * 1024 * 1024;
const ARCHIVE_TIME = /-([\da-f]{16})\.journal$|@([\da-f]{16})-[\da-f]{16}\.journal~$/;

export interface AreaOptions {
  kind: "Runtime" | "System";
  directory: string;
  machineId: string;
  sequence: Sequence;
  config: Config;
  log: Log;
  /** Hears when, on the wall clock, MaxRetentionSec= next has a file to remove. */
  onExpiry(time: number): void;
}

export class Area {
  /** How much more the limits allow, as of the last vacuuming. */
  room = 0;
  readonly #limits: SpaceLimits & { floor: number };
  /** By user. */
  readonly #journals = new Map<number, { journal: RotatingJournal; usedAt: number }>();

  /** Opens the system journal, or throws. */
  constructor(readonly options: AreaOptions) {
    const { kind, directory, config } = options;
    this.#makeDirectory();
    const given = {
      maxUse: config[`${kind}MaxUse`],
      keepFree: config[`${kind}KeepFree`],
      maxFileSize: config[`${kind}MaxFileSize`],
      maxFiles: config[`${kind}MaxFiles`],
    };
    this.#limits = { ...spaceLimits(given, directory), floor: Math.max(spaceUsed(directory).used, LEAST_USE) };
    this.vacuum();
    this.#open(SYSTEM);
  }

  /** To the journal of `uid`, or SYSTEM. */
  append(uid: number, stamp: Stamp, groups: readonly Fields[]): void {
    const { realtime } = stamp;
    const held = this.#journals.get(uid) ?? this.#open(this.#makeRoom(realtime) ? uid : SYSTEM);
    const { journal } = held;
    const { MaxFileSec } = this.options.config;
    if (realtime !== held.usedAt && MaxFileSec > 0 && journal.entryCount > 0) {
      if (realtime - journal.headRealtime > MaxFileSec) journal.rotate("it is older than MaxFileSec=");
    }
    held.usedAt = realtime;
    journal.append(stamp, groups);
  }

  /** One file's failure does not keep the others from it. Returns whether all went well. */
  each(action: "flush" | "sync" | "close"): boolean {
    let isWell = true;
    for (const { journal } of this.#journals.values()) {
      isWell = (orWarn(this.options.log, () => journal[action]() ?? true) ?? false) && isWell;
    }
    if (action === "close") this.#journals.clear();
    return isWell;
  }

  /** Also archives the files of users who have not logged lately. */
  rotate(): void {
    const { directory, log } = this.options;
    for (const { journal } of this.#journals.values()) orWarn(log, () => journal.rotate());
    for (const { name } of orWarn(log, () => listDirectory(directory)) ?? []) {
      const uid = Number(/^user-([1-9]\d*)\.journal$/.exec(name)?.[1]);
      if (!uid || this.#journals.has(uid)) continue;
      orWarn(log, () => {
        using journal = this.#journalOf(uid);
        journal.rotate();
        unlink(journal.path);
      });
    }
    this.vacuum();
  }

  /** Returns whether anything was removed. */
  vacuum(): boolean {
    const { directory, config, log } = this.options;
    const retention = Number.isFinite(config.MaxRetentionSec) ? config.MaxRetentionSec : 0;
    const removals = orWarn(log, () => {
      this.#makeDirectory();
      const before = retention === 0 ? 0 : Math.max(clockMicroseconds(CLOCK_REALTIME) - retention, 0);
      const removed = trimDirectory(directory, { ...this.#limits, before });
      this.#measure();
      if (retention > 0) this.options.onExpiry(this.#oldestArchive() + retention);
      return removed;
    });
    for (const { name, problem } of removals ?? []) {
      if (problem === undefined) log.debug(`Removed ${directory}/${name}`);
      else log.warn(problem.message);
    }
    return removals?.some(({ problem }) => problem === undefined) ?? false;
  }

  usageNote(): Note {
    const { kind, directory } = this.options;
    const { used, available, limit } = this.#measure();
    const sizes = {
      CURRENT_USE: used,
      MAX_USE: this.#limits.maxUse,
      DISK_KEEP_FREE: this.#limits.keepFree,
      DISK_AVAILABLE: Number.isFinite(available) ? available : this.room,
      LIMIT: limit,
      AVAILABLE: this.room,
    };
    const pairs = Object.entries(sizes).flatMap(([name, size]) => [
      [name, size],
      [`${name}_PRETTY`, formatBytes(size)],
    ]);
    return {
      MESSAGE_ID: MESSAGE_IDS.usage,
      MESSAGE: `${directory} takes ${formatBytes(used)} of the ${formatBytes(limit)} that it may.`,
      JOURNAL_NAME: `${kind} Journal`,
      JOURNAL_PATH: directory,
      ...Object.fromEntries(pairs),
    };
  }

  #measure(): { used: number; available: number; limit: number } {
    const { maxUse, keepFree, floor } = this.#limits;
    const { used, available } = spaceUsed(this.options.directory);
    const limit = Math.min(maxUse, Math.max(floor, used + available - keepFree));
    this.room = Math.max(limit - used, 0);
    return { used, available, limit };
  }

  #oldestArchive(): number {
    return listDirectory(this.options.directory).reduce((oldest, { name }) => {
      const [, archived, time = archived] = ARCHIVE_TIME.exec(name) ?? [];
      return time === undefined ? oldest : Math.min(oldest, Number.parseInt(time, 16));
    }, Number.POSITIVE_INFINITY);
  }

  #makeDirectory(): void {
    makeJournalDirectory(this.options.directory, this.options.kind === "Runtime" ? 0o750 : 0o755);
  }

  /** Whether one more file can be open. Only idle ones are closed, since opening one again means reading it. */
  #makeRoom(now: number): boolean {
    for (const [uid, { journal, usedAt }] of this.#journals) {
      if (this.#journals.size < MOST_OPEN) break;
      if (uid === SYSTEM || Math.abs(now - usedAt) < MINUTE) continue;
      this.#journals.delete(uid);
      orWarn(this.options.log, () => journal.close());
    }
    return this.#journals.size < MOST_OPEN;
  }

  #open(uid: number): { journal: RotatingJournal; usedAt: number } {
    return this.#journals.getOrInsertComputed(uid, () => ({ journal: this.#journalOf(uid), usedAt: 0 }));
  }

  #journalOf(uid: number): RotatingJournal {
    const { directory, machineId, sequence, config, log } = this.options;
    const path = `${directory}/${uid === SYSTEM ? "system" : `user-${uid}`}.journal`;
    const { Compress } = config;
    return new RotatingJournal(path, {
      machineId,
      sequence,
      maxFileSize: this.#limits.maxFileSize,
      format: formatFromEnvironment(typeof Compress === "number" ? { threshold: Compress } : { compress: Compress }),
      ordered: true,
      onCreate: (file) => void (uid !== SYSTEM && orWarn(log, () => letRead(file, uid))),
      onRotate: ({ path: moved, reason, isSetAside }) => {
        const fate = moved === undefined ? "" : `; the old one is ${moved}`;
        (isSetAside ? log.warn : log.debug)(`Starting a new ${path}: ${reason}${fate}`);
        this.vacuum();
      },
    });
  }
}
