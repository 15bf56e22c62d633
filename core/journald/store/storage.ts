// Decides where entries go, when they become visible and when they reach the disk, and what to do when it is full.

import { Failure } from "../../../native/failure.ts";
import { CLOCK_REALTIME, F_OK } from "../../../native/libc/abi.ts";
import { canAccess, getEnv } from "../../../native/libc/mod.ts";
import { clockMicroseconds } from "../../../native/libc/time.ts";
import type { EventLoop, Timer } from "../../daemon/loop.ts";
import type { Stamp } from "../../journal/file/entry.ts";
import { PERSISTENT_DIRECTORY, RUNTIME_DIRECTORY } from "../../journal/sources/directories.ts";
import type { Fields } from "../../journal/write/fields.ts";
import { spaceUsed } from "../../journal/write/limits.ts";
import { Sequence } from "../../journal/write/sequence.ts";
import type { Config } from "../config.ts";
import { type Log, type Note, orWarn } from "../notes.ts";
import { namespaceSuffix } from "../places.ts";
import { hasOwnJournal } from "./access.ts";
import { Area, SYSTEM } from "./area.ts";
import { Flusher, runtimeDirectories } from "./flush.ts";
import type { State } from "./state.ts";

/** Entries become visible in batches this far apart; further during a flood, since each batch has a fixed cost. */
const BATCH_MS = 2;
const FLOOD_BATCH_MS = 20;
const FLOOD_ENTRIES = 64;
const RETRY_WRITING_MS = 1000;
const RETRY_VAR_MS = 30_000;
/** The saved sequence number runs this far ahead, so that a crash cannot make a number come twice. */
const SEQUENCE_LEASE = 16_384;
/** That an entry of this size does not fit says nothing about the others. */
const LARGE_ENTRY = 1024 * 1024;
const CRITICAL = 2;

export interface StorageOptions {
  loop: EventLoop;
  config: Config;
  state: State;
  log: Log;
  machineId: string;
  namespace: string | undefined;
  note(note: Note): void;
}

export class Storage {
  /** Called once entries are visible. */
  onVisible: (() => void) | undefined;
  readonly #flusher: Flusher;
  #area: Area | undefined;
  #sequence: Sequence;
  #leasedUpTo = 0;
  #lost = 0;
  #batchSize = 0;
  #isPending = false;
  #isUrgent = false;
  #syncTimer: Timer | undefined;
  #batchTimer: Timer | undefined;
  #expiryTimer: Timer | undefined;
  // These are on the clock of performance.now().
  #nextBatch = 0;
  #nextUrgentSync = 0;
  #retryWritingAt = 0;
  #retryVarAt = Number.POSITIVE_INFINITY;

  constructor(readonly options: StorageOptions) {
    this.#sequence = options.state.loadSequence();
    this.#flusher = new Flusher(options.log);
    options.loop.afterEachTurn(() => this.#isPending && this.#endTurn());
  }

  /** How much more the limits allow. */
  get room(): number {
    return this.#area?.room ?? 0;
  }

  /** With `flush`, or after an earlier one, it starts in /var. */
  start({ flush }: { flush: boolean }): void {
    const { state, namespace, config } = this.options;
    if (config.Storage === "none") return;
    if (flush || state.isFlushed || namespace !== undefined) orWarn(this.options.log, () => this.flushToVar());
    this.#area ??= orWarn(this.options.log, () => this.#openRuntime());
  }

  write(uid: number, level: number, stamp: Stamp, groups: readonly Fields[]): void {
    try {
      if (this.#area === undefined || this.#lost > 0) this.#writeAfterFailure(uid, stamp, groups);
      else this.#append(this.#area, uid, stamp, groups);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.#recover(error, uid, stamp, groups);
    }
    this.#isPending = true;
    this.#batchSize++;
    if (level <= CRITICAL) this.#isUrgent = true;
  }

  /** Returns whether everything that was stored is on the disk. */
  sync(): boolean {
    this.#syncTimer?.cancel();
    this.#syncTimer = undefined;
    this.#isUrgent = false;
    this.#publish();
    return this.#area?.each("sync") ?? true;
  }

  rotate(): void {
    this.#area?.rotate();
    this.#noteUsage();
  }

  /** Does nothing where the configuration keeps the journal in memory. Throws if /var cannot take it. */
  flushToVar(): void {
    const { config, state, namespace, note } = this.options;
    const directory = this.#directory("System");
    const top = namespace === undefined ? PERSISTENT_DIRECTORY : directory;
    const isWanted = config.Storage === "persistent" || (config.Storage === "auto" && canAccess(top, F_OK));
    if (!isWanted || this.#area?.options.kind === "System") return;
    this.#retryVarAt = performance.now() + RETRY_VAR_MS;
    this.#area?.each("flush");
    // A new sequence takes up that of the file in /var, which can then be appended to.
    const isResuming = this.#area === undefined && (state.isFlushed || namespace !== undefined);
    const target = this.#newArea("System", isResuming ? this.#sequence : new Sequence());
    let count = 0;
    try {
      if (namespace === undefined) count = this.#flusher.moveTo(target);
    } catch (error) {
      target.each("close");
      throw error;
    }
    this.#area?.each("close");
    this.#use(target);
    this.#retryVarAt = Number.POSITIVE_INFINITY;
    if (namespace === undefined) state.isFlushed = true;
    if (count > 0) note({ MESSAGE: `Moved ${count} entries from ${RUNTIME_DIRECTORY} to ${directory}.` });
  }

  /** Closes the files in /var, and writes to /run until the next flush. */
  relinquishVar(): void {
    this.#retryVarAt = Number.POSITIVE_INFINITY;
    this.options.state.isFlushed = false;
    if (this.#area?.options.kind !== "System") return;
    this.#area.each("close");
    this.#area = undefined;
    orWarn(this.options.log, () => this.#openRuntime());
  }

  close(): void {
    this.#publish();
    if (this.#lost > 0) this.options.log.warn(`${this.#lost} messages were lost for want of a file to write to`);
    if (this.#area?.each("close")) this.options.state.saveSequence(this.#sequence.id, this.#sequence.last);
  }

  #directory(kind: "Runtime" | "System"): string {
    const name = this.options.machineId + namespaceSuffix(this.options.namespace);
    if (kind === "Runtime") return `${RUNTIME_DIRECTORY}/${name}`;
    return getEnv("LOGS_DIRECTORY") || `${PERSISTENT_DIRECTORY}/${name}`;
  }

  #newArea(kind: "Runtime" | "System", sequence: Sequence): Area {
    const onExpiry = (time: number): void => {
      this.#expiryTimer?.cancel();
      if (!Number.isFinite(time)) return;
      // A file that cannot be removed is tried again, but not at once.
      const delayMs = (time - clockMicroseconds(CLOCK_REALTIME)) / 1000;
      this.#expiryTimer = this.options.loop.after(delayMs > 0 ? delayMs + 1 : RETRY_VAR_MS, () => this.#area?.vacuum());
    };
    return new Area({ ...this.options, kind, directory: this.#directory(kind), sequence, onExpiry });
  }

  #use(area: Area): Area {
    this.#area = area;
    this.#sequence = area.options.sequence;
    this.#leasedUpTo = 0;
    this.#retryWritingAt = 0;
    this.#noteUsage();
    return area;
  }

  #openRuntime(): Area {
    return this.#use(this.#newArea("Runtime", this.#sequence));
  }

  #noteUsage(): void {
    const usage = orWarn(this.options.log, () => this.#area?.usageNote());
    if (usage !== undefined) this.options.note(usage);
  }

  #append(area: Area, uid: number, stamp: Stamp, groups: readonly Fields[]): void {
    const sequence = this.#sequence;
    if (sequence.last >= this.#leasedUpTo) {
      this.#leasedUpTo = sequence.last + SEQUENCE_LEASE;
      this.options.state.saveSequence(sequence.id, this.#leasedUpTo);
    }
    const isSplit = hasOwnJournal(uid) && area.options.kind === "System" && this.options.config.SplitMode !== "none";
    area.append(isSplit ? uid : SYSTEM, stamp, groups);
  }

  /** Failing is slow, so it is tried only now and then. */
  #writeAfterFailure(uid: number, stamp: Stamp, groups: readonly Fields[]): void {
    if (performance.now() < this.#retryWritingAt) {
      this.#lost++;
      return;
    }
    this.#append(this.#area ?? this.#openRuntime(), uid, stamp, groups);
    if (this.#lost === 0) return;
    const MESSAGE = `Lost ${this.#lost} messages, which could not be written.`;
    this.options.note({ PRIORITY: 4, MESSAGE, N_DROPPED: this.#lost });
    this.#lost = 0;
  }

  /** Tries, in turn, making room, the system's file in place of the user's, and /run in place of /var. */
  #recover(failure: Failure, uid: number, stamp: Stamp, groups: readonly Fields[]): void {
    const { log, note } = this.options;
    const succeeds = (owner: number): boolean => {
      try {
        if (this.#area !== undefined) this.#append(this.#area, owner, stamp, groups);
        return this.#area !== undefined;
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        return false;
      }
    };
    if (this.#area?.vacuum() && succeeds(uid)) return;
    log.warn(failure.message);
    if (hasOwnJournal(uid) && succeeds(SYSTEM)) return;
    const isLarge = groups.reduce((size, fields) => size + fields.size, 0) > LARGE_ENTRY;
    if (!isLarge && this.#area?.options.kind === "System") {
      this.relinquishVar();
      this.#retryVarAt = performance.now() + RETRY_VAR_MS;
      note({ PRIORITY: 4, MESSAGE: `${failure.message}. Writing to ${RUNTIME_DIRECTORY} until that is mended.` });
      if (succeeds(SYSTEM)) return;
    }
    this.#lost++;
    if (!isLarge) this.#retryWritingAt = performance.now() + RETRY_WRITING_MS;
  }

  #returnToVar(): void {
    this.#retryVarAt = performance.now() + RETRY_VAR_MS;
    try {
      const needed = runtimeDirectories().reduce((size, directory) => size + spaceUsed(directory).used, LARGE_ENTRY);
      const directory = this.#directory("System");
      if (!canAccess(directory, F_OK) || spaceUsed(directory).available > needed) this.flushToVar();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.options.log.debug(error.message);
    }
  }

  #publish(): void {
    this.#batchTimer?.cancel();
    this.#batchTimer = undefined;
    this.#isPending = false;
    if (this.#area?.each("flush") !== false) this.onVisible?.();
    this.#nextBatch = performance.now() + (this.#batchSize < FLOOD_ENTRIES ? BATCH_MS : FLOOD_BATCH_MS);
    this.#batchSize = 0;
  }

  #endTurn(): void {
    const { loop, config } = this.options;
    const now = performance.now();
    if (now >= this.#retryVarAt && this.options.namespace === undefined) this.#returnToVar();
    if (this.#isUrgent && now >= this.#nextUrgentSync) {
      this.sync();
      // Any user can send critical messages. They get at most a fifth of the time for syncing.
      this.#nextUrgentSync = performance.now() + 4 * (performance.now() - now);
      return;
    }
    if (now >= this.#nextBatch) this.#publish();
    else this.#batchTimer ??= loop.after(this.#nextBatch - now, () => this.#wake());
    if (this.#isUrgent) {
      this.#isPending = true;
      this.#batchTimer ??= loop.after(this.#nextUrgentSync - now, () => this.#wake());
    }
    if (config.SyncIntervalSec > 0) this.#syncTimer ??= loop.after(config.SyncIntervalSec / 1000, () => this.sync());
  }

  /** The end of this turn does what is due. */
  #wake(): void {
    this.#batchTimer = undefined;
  }
}
