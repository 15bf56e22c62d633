// The processes that log, and their trusted fields. Reading /proc costs as much as a hundred messages, so it is cached.

import type { Credentials } from "../../../native/libc/daemon/sockets.ts";
import { Fields } from "../../journal/write/fields.ts";
import { SECOND } from "../../time/span.ts";
import { assignments, NO_FIELDS } from "../message.ts";
import { Cgroups, placementOf } from "./cgroup.ts";
import type { Filter } from "./filter.ts";
import { describeProcess } from "./process.ts";
import { invocationId, type UnitSettings, unitFilter, unitSettings } from "./unit.ts";

const FRESH_FOR = SECOND;
/** After this long unseen, a number may be another process's. */
const FORGOTTEN_AFTER = 5 * SECOND;
const MOST_CLIENTS = 1024;
const MOST_BYTES = 8 * 1024 * 1024;

export class Client implements Credentials {
  /** The fields without their prefix. They outlast the process, whose messages may still be queued. */
  facts: Record<string, string | number | undefined> = {};
  fields: Fields = NO_FIELDS;
  unit: string | undefined;
  settings: UnitSettings | undefined;
  filter: Filter | undefined;
  /** On the monotonic clock. */
  readAt = Number.NEGATIVE_INFINITY;
  #texts: readonly string[] = [];

  /** `uid` and `gid` are -1 if only /proc can tell. */
  constructor(
    readonly pid: number,
    readonly uid: number,
    readonly gid: number,
    /** What root said that its stream belongs to. */
    readonly claimedUnit?: string,
  ) {}

  describe(prefix: string): string[] {
    return assignments(this.facts).map((field) => prefix + field);
  }

  /** Keeps `fields` if nothing has changed, so that the writer need not look them up again. */
  update(facts: Client["facts"]): void {
    this.facts = facts;
    const texts = [...this.describe("_"), ...(this.settings?.extraFields ?? [])];
    if (texts.length === this.#texts.length && texts.every((text, index) => text === this.#texts[index])) return;
    this.#texts = texts;
    this.fields = Fields.of(...texts);
  }
}

export class Clients {
  readonly #byPid = new Map<number, Client>();
  readonly #cgroups = new Cgroups();
  #bytes = 0;

  /** `now` is on the monotonic clock. */
  find({ pid, uid, gid }: Credentials, now: number, claimedUnit?: string): Client {
    const known = this.#byPid.get(pid);
    const isSame = known !== undefined && known.uid === uid && known.gid === gid;
    if (isSame && now - known.readAt < FORGOTTEN_AFTER && (claimedUnit ?? known.claimedUnit) === known.claimedUnit) {
      return this.refresh(known, now);
    }
    const client = this.refresh(new Client(pid, uid, gid, claimedUnit), now);
    if (this.#byPid.size >= MOST_CLIENTS || this.#bytes > MOST_BYTES) {
      this.#byPid.clear();
      this.#bytes = 0;
    }
    this.#byPid.set(pid, client);
    return client;
  }

  /** The OBJECT_* fields of a process that root writes about. */
  objectFields(pid: number, now: number): string[] {
    const known = this.#byPid.get(pid);
    const isFresh = known !== undefined && now - known.readAt < FRESH_FOR;
    return (isFresh ? known : this.refresh(new Client(pid, -1, -1), now)).describe("OBJECT_");
  }

  refresh(client: Client, now: number): Client {
    if (now - client.readAt >= FRESH_FOR) this.#read(client, now);
    return client;
  }

  #read(client: Client, now: number): void {
    const { pid, uid, gid, fields } = client;
    client.readAt = now;
    const process = pid > 0 ? describeProcess(pid) : {};
    const path = process.UID === undefined ? undefined : this.#cgroups.pathOf(pid);
    if (process.UID === undefined && fields !== NO_FIELDS) return;

    const place = path === undefined || path === "/" ? undefined : placementOf(path);
    const unit = place?.unit ?? client.claimedUnit;
    const directory = place?.unit === undefined ? undefined : this.#cgroups.directoryOf(place.unitPath);
    const isUsers = place?.userUnit !== undefined && place.ownerUid !== undefined;
    client.unit = unit;
    client.settings = unit === undefined ? undefined : unitSettings(unit);
    client.filter = directory === undefined ? undefined : unitFilter(directory);
    client.update({
      PID: pid > 0 ? pid : undefined,
      ...process,
      // A process that is exiting has lost these already.
      ...(process.EXE === undefined && { EXE: client.facts.EXE, CMDLINE: process.CMDLINE ?? client.facts.CMDLINE }),
      ...(uid >= 0 && { UID: uid, GID: gid }),
      SYSTEMD_CGROUP: place && path,
      SYSTEMD_SESSION: place?.session,
      SYSTEMD_OWNER_UID: place?.ownerUid,
      SYSTEMD_UNIT: unit,
      SYSTEMD_USER_UNIT: place?.userUnit,
      SYSTEMD_SLICE: place?.slice,
      SYSTEMD_USER_SLICE: place?.userSlice,
      SYSTEMD_INVOCATION_ID: isUsers ? invocationId(place.userUnit ?? "", place.ownerUid) : unit && invocationId(unit),
    });
    if (client.fields !== fields) this.#bytes += client.fields.size;
  }
}
