// Who may read which journal (systemd.io/UIDS-GIDS).

import * as acl from "../../../native/acl/abi.ts";
import { readAcl, writeAcl } from "../../../native/acl/mod.ts";
import { EEXIST, EINVAL, EPERM, O_DIRECTORY, O_RDONLY } from "../../../native/libc/abi.ts";
import { type Descriptor, fstat, ignoring, makeDirectory, open } from "../../../native/libc/mod.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import { findGroup } from "../../../native/libc/users.ts";
import { parentPath } from "../../fs/path.ts";
import { resolvePath } from "../../fs/resolve.ts";

const SETGID = 0o2000;

/** Not so the users of the system, of services and of containers, nor nobody. */
export function hasOwnJournal(uid: number): boolean {
  const isDynamic = uid >= 61184 && uid <= 65519;
  const isInContainer = uid >= 0x80000 && uid <= 0x6fffffff;
  return uid >= 1000 && uid !== 65534 && !isDynamic && !isInContainer;
}

/** By an ACL: as the owner, the user could also change the file. */
export function letRead(file: Descriptor, uid: number): void {
  const present = readAcl(file, acl.ACL_TYPE_ACCESS);
  const kept = present.filter(({ tag, id }) => tag !== acl.ACL_MASK && !(tag === acl.ACL_USER && id === uid));
  const added = [
    { tag: acl.ACL_USER, id: uid, permissions: acl.ACL_READ },
    { tag: acl.ACL_MASK, id: undefined, permissions: acl.ACL_READ },
  ];
  writeAcl(file, { type: acl.ACL_TYPE_ACCESS, entries: [...kept, ...added] });
}

/** A new one goes to the group systemd-journal, unless its parent has a group to hand down. */
export function makeJournalDirectory(path: string, mode: number): void {
  using parent = resolvePath(parentPath(path), { createDirectories: 0o755 });
  const isNew = ignoring([EEXIST], () => makeDirectory(path, { mode }) ?? true);
  const gid = isNew && !(parent.status.mode & SETGID) ? findGroup("systemd-journal")?.gid : undefined;
  if (gid === undefined) return;
  using directory = open(path, O_RDONLY | O_DIRECTORY);
  ignoring([EPERM, EINVAL], () => {
    changeOwner(directory, { gid });
    changeMode(directory, fstat(directory).mode | SETGID);
  });
}
