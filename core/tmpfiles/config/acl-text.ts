// The argument of an a or A line: acl(5)'s short text form, with setfacl(1)'s "default:" and "X".

import * as acl from "../../../native/acl/abi.ts";
import type { AclEntry } from "../../../native/acl/mod.ts";
import { parseInteger } from "../../text/integer.ts";
import { InvalidLine, UnknownAccount } from "../../text/line-errors.ts";
import type { Accounts } from "./accounts.ts";

export interface WantedEntry extends AclEntry {
  /** X: executable only for a directory or a file that someone may already execute. */
  executeIfAny: boolean;
}

export interface AclChange {
  access: WantedEntry[];
  default: WantedEntry[];
}

const ENTRY = /^(d:|default:)?(u|user|g|group|m|mask|o|other):([^:]*):([-rwxX]{1,3})$/;
const OWN_TAGS: Readonly<Record<string, number>> = {
  u: acl.ACL_USER_OBJ,
  g: acl.ACL_GROUP_OBJ,
  m: acl.ACL_MASK,
  o: acl.ACL_OTHER,
};

function parseSubject(letter: string, { name, accounts }: { name: string; accounts: Accounts }) {
  if (name === "") return { tag: OWN_TAGS[letter] as number, id: undefined };
  if (letter !== "u" && letter !== "g") throw new InvalidLine("only a user or group entry takes a name");
  const kind = letter === "u" ? "user" : "group";
  const id = parseInteger(name, { max: 2 ** 32 - 2 }) ?? accounts.find(kind, name);
  if (id === undefined) throw new UnknownAccount(accounts.describeMissing(kind, name));
  return { tag: kind === "user" ? acl.ACL_USER : acl.ACL_GROUP, id };
}

export function parseAcl(text: string, accounts: Accounts): AclChange {
  const change: AclChange = { access: [], default: [] };
  for (const part of text.split(",")) {
    const entry = part.replace(/#.*/s, "").trim();
    if (entry === "") continue;
    const [, isDefault, tag = "", name = "", letters] = ENTRY.exec(entry) ?? [];
    if (letters === undefined || /([rwx]).*\1/i.test(letters)) {
      throw new InvalidLine(`'${entry}' is not an entry such as user:NAME:rwx`);
    }
    const bit = (letter: string, value: number): number => (letters.includes(letter) ? value : 0);
    change[isDefault ? "default" : "access"].push({
      ...parseSubject(tag.charAt(0), { name: name.trim(), accounts }),
      permissions: bit("r", acl.ACL_READ) | bit("w", acl.ACL_WRITE) | bit("x", acl.ACL_EXECUTE),
      executeIfAny: letters.includes("X"),
    });
  }
  return change;
}
