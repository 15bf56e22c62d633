// The builtin uaccess: lets the user who is active at a device's seat read and write it. logind and elogind keep the
// seats' files, and move the right on when another user takes over.

import * as acl from "../../../native/acl/abi.ts";
import { type AclEntry, readAcl, writeAcl } from "../../../native/acl/mod.ts";
import { Failure } from "../../../native/failure.ts";
import { F_OK } from "../../../native/libc/abi.ts";
import { tryReadString } from "../../../native/libc/files/quiet-read.ts";
import { canAccess, type Descriptor } from "../../../native/libc/mod.ts";
import { isFileName } from "../../fs/path.ts";
import { parseEnvText } from "../../text/env-file.ts";
import { numericId } from "../rules/values.ts";
import { openNode } from "../state/nodes.ts";
import type { Builtin } from "./context.ts";

const SEATS = "/run/systemd/seats";
const MASKED = [acl.ACL_GROUP_OBJ, acl.ACL_GROUP, acl.ACL_USER];

function activeUser(seat: string): number | undefined {
  const text = isFileName(seat) ? tryReadString(`${SEATS}/${seat}`) : undefined;
  return numericId(parseEnvText(text ?? "").get("ACTIVE_UID") ?? "");
}

/** Every other user loses their entry. */
function grant(node: Descriptor, uid: number | undefined): void {
  const present = readAcl(node, acl.ACL_TYPE_ACCESS);
  if (uid === undefined && !present.some(({ tag }) => tag === acl.ACL_USER)) return;
  const entries: AclEntry[] = present.filter(({ tag }) => tag !== acl.ACL_USER && tag !== acl.ACL_MASK);
  if (uid !== undefined) entries.push({ tag: acl.ACL_USER, id: uid, permissions: acl.ACL_READ | acl.ACL_WRITE });
  const mask = entries.reduce((bits, { tag, permissions }) => (MASKED.includes(tag) ? bits | permissions : bits), 0);
  entries.push({ tag: acl.ACL_MASK, id: undefined, permissions: mask });
  writeAcl(node, { type: acl.ACL_TYPE_ACCESS, entries });
}

export const grantSeatAccess: Builtin = (context) => {
  const { device } = context;
  if (!canAccess(SEATS, F_OK)) return context.note(`There is no ${SEATS}, and so no active user`);
  if (device.node === undefined) throw new Failure(`Cannot grant access to ${device.syspath}: it has no node`);
  const seat = context.get("ID_SEAT") ?? "seat0";
  // Root needs no entry.
  const uid = activeUser(seat) || undefined;
  if (!context.isLive)
    return context.note(`Would let ${uid ? `user ${uid}` : "no user"} of ${seat} use ${device.node}`);
  using node = openNode(device);
  try {
    if (node !== undefined) grant(node.file, uid);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    context.warn(error.message);
  }
};
