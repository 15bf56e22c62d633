import type { IndexedFile } from "../file/indexed-file.ts";
import { allOf, anyOf, fits, has, type Match } from "./match.ts";
import { fitsGlob, isGlob } from "./unit-name.ts";
import { distinctValues } from "./values.ts";

export interface Unit {
  name: string;
  /** The user whose manager runs it; undefined for a system unit. */
  uid: number | undefined;
}

const COREDUMP_MESSAGE = has("MESSAGE_ID", "fc2e22bc6ee647b6b90729ab34a250b1");
const FROM_MANAGER = has("_SYSTEMD_CGROUP", "/init.scope");
const FROM_ROOT = has("_UID", 0);

const SYSTEM_FIELDS = ["_SYSTEMD_UNIT", "UNIT", "OBJECT_SYSTEMD_UNIT", "COREDUMP_UNIT", "_SYSTEMD_SLICE"];
const USER_FIELDS = [
  "_SYSTEMD_USER_UNIT",
  "USER_UNIT",
  "OBJECT_SYSTEMD_USER_UNIT",
  "COREDUMP_USER_UNIT",
  "_SYSTEMD_USER_SLICE",
];

/** `withMembers` takes in the units inside a slice. With `asGlob`, the name is a glob. */
export function unitMatch({ name, uid }: Unit, { withMembers = true, asGlob = false } = {}): Match {
  const [own, byManager, byDaemon, byCoredump, inSlice] = (uid === undefined ? SYSTEM_FIELDS : USER_FIELDS).map(
    (field) => (asGlob ? fits : has)(field, name),
  ) as [Match, Match, Match, Match, Match];
  const members = withMembers && (name.endsWith(".slice") || asGlob) ? [own, inSlice] : [own];
  if (uid === undefined) {
    return anyOf([
      ...members,
      allOf([byManager, FROM_MANAGER]),
      allOf([byDaemon, FROM_ROOT]),
      allOf([byCoredump, COREDUMP_MESSAGE]),
    ]);
  }
  const fromUser = has("_UID", uid);
  return anyOf([
    allOf([anyOf([...members, byManager]), fromUser]),
    allOf([anyOf([byDaemon, byCoredump]), anyOf([fromUser, FROM_ROOT])]),
  ]);
}

/** Replaces each glob by the units in `files` that fit it. */
export function expandUnits(files: readonly IndexedFile[], units: readonly Unit[]): Unit[] {
  return units.flatMap(({ name, uid }) => {
    if (!isGlob(name)) return [{ name, uid }];
    const known = new Set(
      (uid === undefined ? SYSTEM_FIELDS : USER_FIELDS).flatMap((field) => [...distinctValues(files, field)]),
    );
    return [...known].filter((other) => fitsGlob(name, other)).map((other) => ({ name: other, uid }));
  });
}
