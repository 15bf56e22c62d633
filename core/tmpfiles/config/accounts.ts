// Names of users and groups: through NSS, or under a root from its own files and nothing else.

import { ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { ignoring, SystemError } from "../../../native/libc/mod.ts";
import { findGroup, findUser } from "../../../native/libc/users.ts";
import { readString } from "../../fs/read.ts";
import { InvalidLine } from "../../text/line-errors.ts";

export type AccountKind = "user" | "group";

/** 16-bit and 32-bit -1 mean "no ID" to the kernel. */
function parseId(text: string): number | undefined {
  const id = /^(0|[1-9]\d{0,9})$/.test(text) ? Number(text) : undefined;
  return id === undefined || id === 0xffff || id >= 0xffffffff ? undefined : id;
}

/** What the C library takes for a record, as far as the ID; a line that was cut before then names nobody. */
const RECORDS = {
  passwd: /^\s*([^#:][^:]*):[^:]*:\s*\+?(\d+):\s*\+?\d+(:|$)/,
  group: /^\s*([^#:][^:]*):[^:]*:\s*\+?(\d+)(:|$)/,
};

function readTable(name: keyof typeof RECORDS, root: string): Map<string, number | undefined> {
  const ids = new Map<string, number | undefined>();
  for (const directory of ["/etc", "/usr/lib"]) {
    for (const line of readAccounts(`${directory}/${name}`, root).split("\n")) {
      const [, account, id] = RECORDS[name].exec(line) ?? [];
      if (account !== undefined && ids.get(account) === undefined) ids.set(account, parseId(String(Number(id))));
    }
  }
  return ids;
}

/** A file that cannot be read costs only the lines that need a name. */
function readAccounts(path: string, root: string): string {
  try {
    return ignoring([ENOENT, ENOTDIR], () => readString(path, { root })) ?? "";
  } catch (error) {
    throw error instanceof SystemError ? new InvalidLine(error.message) : error;
  }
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
