// Users and groups of this machine, through NSS.

import { type Pointer, read } from "bun:ffi";
import { cString, readCString } from "../library.ts";
import { group, passwd } from "./abi.ts";
import { libc } from "./errno.ts";

const c = libc.functions({
  getpwnam: { args: ["ptr"], returns: "ptr" },
  getpwuid: { args: ["u32"], returns: "ptr" },
  getgrnam: { args: ["ptr"], returns: "ptr" },
  getgrgid: { args: ["u32"], returns: "ptr" },
});

export interface User {
  name: string;
  uid: number;
  gid: number;
  home: string;
  shell: string;
}

export interface Group {
  name: string;
  gid: number;
}

function stringField(record: Pointer | bigint, offset: number): string {
  const string = read.ptr(record, offset);
  return string === 0 ? "" : readCString(string as Pointer);
}

export function findUser(nameOrId: string | number): User | undefined {
  const record = typeof nameOrId === "string" ? c.getpwnam(cString(nameOrId)) : c.getpwuid(nameOrId);
  if (record === null) return undefined;
  const field = passwd.offsets;
  return {
    name: stringField(record, field.pw_name),
    uid: read.u32(record, field.pw_uid),
    gid: read.u32(record, field.pw_gid),
    home: stringField(record, field.pw_dir),
    shell: stringField(record, field.pw_shell),
  };
}

export function findGroup(nameOrId: string | number): Group | undefined {
  const record = typeof nameOrId === "string" ? c.getgrnam(cString(nameOrId)) : c.getgrgid(nameOrId);
  if (record === null) return undefined;
  return { name: stringField(record, group.offsets.gr_name), gid: read.u32(record, group.offsets.gr_gid) };
}
