// Names of users and groups: through NSS, or under a root from its own files and nothing else.

import { ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { ignoring } from "../../../native/libc/mod.ts";
import { findGroup, findUser } from "../../../native/libc/users.ts";
import { readString } from "../../fs/read.ts";

export type AccountKind = "user" | "group";

/** 16-bit and 32-bit -1 mean "no ID" to the kernel. */
function parseId(text: string): number | undefined {
  const id = /^(0|[1-9]\d{0,9})$/.test(text) ? Number(text) : undefined;
  return id === undefined || id === 0xffff || id >= 0xffffffff ? undefined : id;
}

function readTable(name: string, root: string): Map<string, number | undefined> {
  const ids = new Map<string, number | undefined>();
  for (const directory of ["/etc", "/usr/lib"]) {
    const text = ignoring([ENOENT, ENOTDIR], () => readString(`${directory}/${name}`, { root })) ?? "";
    for (const line of text.split("\n")) {
      const [account = "", , id = ""] = line.trim().split(":");
      if (!account.startsWith("#") && ids.get(account) === undefined) ids.set(account, parseId(id));
    }
  }
  return ids;
}

export class Accounts {
  readonly #tables = new Map<AccountKind, Map<string, number | undefined>>();

  constructor(readonly root: string | undefined) {}

  /** `name` may be a number. */
  find(kind: AccountKind, name: string): number | undefined {
    const id = name === "root" ? 0 : parseId(name);
    if (id !== undefined) return id;
    const { root } = this;
    const table = this.#tables.getOrInsertComputed(kind, () =>
      root === undefined ? new Map() : readTable(kind === "user" ? "passwd" : "group", root),
    );
    if (root !== undefined) return table.get(name);
    return table.getOrInsertComputed(name, () => (kind === "user" ? findUser(name)?.uid : findGroup(name)?.gid));
  }

  describeMissing(kind: AccountKind, name: string): string {
    const where = this.root === undefined ? "" : ` in ${this.root}/etc/${kind === "user" ? "passwd" : "group"}`;
    return `there is no ${kind} '${name}'${where}`;
  }
}
