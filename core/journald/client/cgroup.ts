// What a process's control group says about it, by systemd's naming (systemd.io/CGROUP_DELEGATION).

import { F_OK } from "../../../native/libc/abi.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import { pathBelow, splitPath } from "../../fs/path.ts";
import { isUnitName } from "../../journal/query/unit-name.ts";

export interface Placement {
  slice: string;
  unit: string | undefined;
  /** The part of the path that ends with the unit. */
  unitPath: string;
  session: string | undefined;
  ownerUid: string | undefined;
  userSlice: string | undefined;
  userUnit: string | undefined;
}

/** systemd puts "_" before a name that could be one of the kernel's files. */
const unescaped = (name: string): string => name.replace(/^_/, "");

/** Any number of slices, then a unit. */
function descend(names: readonly string[]): { slice: string; unit: string | undefined; depth: number } {
  const isSlice = (name: string): boolean => name.endsWith(".slice") && !name.includes("@") && isUnitName(name);
  const other = names.findIndex((name) => !isSlice(name));
  const slices = other < 0 ? names.length : other;
  const next = names[slices] ?? "";
  const unit = isUnitName(next) && !/^[^@]*@\.[a-z]+$|\.slice$/.test(next) ? next : undefined;
  return { slice: names[slices - 1] ?? "-.slice", unit, depth: slices + 1 };
}

export function placementOf(path: string): Placement {
  const parts = splitPath(path);
  const names = parts.map(unescaped);
  const { slice, unit, depth } = descend(names);
  const session = /^session-([a-zA-Z\d]+)\.scope$/.exec(unit ?? "")?.[1];
  const isManager = /^(user@(0|[1-9]\d*)|capsule@.+)\.service$/.test(unit ?? "");
  const below = session !== undefined || isManager ? descend(names.slice(depth)) : undefined;
  return {
    slice,
    unit,
    unitPath: `/${parts.slice(0, depth).join("/")}`,
    session,
    ownerUid: /^user-(0|[1-9]\d*)\.slice$/.exec(slice)?.[1],
    userSlice: below?.slice,
    userUnit: below?.unit,
  };
}

/** The hierarchy that systemd would use here, with paths counted from the first process's. */
export class Cgroups {
  /** Where the version 2 hierarchy is mounted, if it is. */
  readonly #mount = ["/sys/fs/cgroup", "/sys/fs/cgroup/unified"].find((path) =>
    canAccess(`${path}/cgroup.controllers`, F_OK),
  );
  readonly #root = this.#fullPath(1)?.replace(/\/(init\.scope|system\.slice|system)$/, "") || "/";

  #fullPath(pid: number): string | undefined {
    const lines = tryReadString(`/proc/${pid}/cgroup`) ?? "";
    const legacy = this.#mount === undefined ? /^\d+:name=systemd:(.*)$/m.exec(lines) : null;
    return (legacy ?? /^0::(.*?)(?: \(deleted\))?$/m.exec(lines))?.[1];
  }

  /** Undefined if the process is gone. */
  pathOf(pid: number): string | undefined {
    const path = this.#fullPath(pid);
    const below = path === undefined ? undefined : pathBelow(this.#root, path);
    return below === undefined ? path : `/${below}`;
  }

  directoryOf(path: string): string | undefined {
    return this.#mount === undefined ? undefined : `${this.#mount}${this.#root}${path}`;
  }
}
