// POSIX access control lists, through libacl. IDs are numbers here, so no name is ever looked up.

import { type Pointer, read } from "bun:ffi";
import type { Descriptor } from "../libc/descriptor.ts";
import { checked } from "../libc/errno.ts";
import { reach } from "../libc/reach.ts";
import { nativeLibrary } from "../library.ts";
import * as abi from "./abi.ts";

const c = nativeLibrary("libacl.so.1", "access control lists").functions({
  acl_get_file: { args: ["ptr", "u32"], returns: "ptr" },
  acl_set_file: { args: ["ptr", "u32", "ptr"], returns: "i32" },
  acl_get_fd: { args: ["i32"], returns: "ptr" },
  acl_set_fd: { args: ["i32", "ptr"], returns: "i32" },
  acl_init: { args: ["i32"], returns: "ptr" },
  acl_free: { args: ["ptr"], returns: "i32" },
  acl_get_entry: { args: ["ptr", "i32", "ptr"], returns: "i32" },
  acl_create_entry: { args: ["ptr", "ptr"], returns: "i32" },
  acl_get_tag_type: { args: ["ptr", "ptr"], returns: "i32" },
  acl_set_tag_type: { args: ["ptr", "i32"], returns: "i32" },
  acl_get_qualifier: { args: ["ptr"], returns: "ptr" },
  acl_set_qualifier: { args: ["ptr", "ptr"], returns: "i32" },
  acl_get_permset: { args: ["ptr", "ptr"], returns: "i32" },
  acl_get_perm: { args: ["ptr", "u32"], returns: "i32" },
  acl_add_perm: { args: ["ptr", "u32"], returns: "i32" },
});

export interface AclEntry {
  /** ACL_USER_OBJ, ACL_USER and so on. */
  tag: number;
  /** Only for ACL_USER and ACL_GROUP. */
  id: number | undefined;
  /** ACL_READ, ACL_WRITE and ACL_EXECUTE. */
  permissions: number;
}

const PERMISSIONS = [abi.ACL_READ, abi.ACL_WRITE, abi.ACL_EXECUTE];
const slot = new BigUint64Array(1);
const slotPointer = (): Pointer => Number(slot[0]) as Pointer;

/** Memory of libacl's, from a call that returns NULL and sets errno on failure. */
function owned(allocate: () => Pointer | bigint | null, action: string, path: string) {
  const pointer = checked(() => allocate() ?? -1, action, path) as Pointer;
  const memory = { pointer, [Symbol.dispose]: (): void => void c.acl_free(memory.pointer) };
  return memory;
}

function permissionSet(entry: Pointer): Pointer {
  c.acl_get_permset(entry, slot);
  return slotPointer();
}

/** `type` is ACL_TYPE_*. A file without an access ACL gives the three entries that its mode stands for. */
export function readAcl(file: Descriptor, type: number): AclEntry[] {
  const action = "read the ACL of";
  const get = () =>
    reach(file, {
      action,
      byPath: (path) => c.acl_get_file(path, type) ?? -1,
      ...(type === abi.ACL_TYPE_ACCESS && { byDescriptor: (fd) => c.acl_get_fd(fd) ?? -1 }),
    }) as Pointer;
  using acl = owned(get, action, file.path);
  const entries: AclEntry[] = [];
  const tag = new Int32Array(1);
  for (let which = abi.ACL_FIRST_ENTRY; c.acl_get_entry(acl.pointer, which, slot) === 1; which = abi.ACL_NEXT_ENTRY) {
    const entry = slotPointer();
    c.acl_get_tag_type(entry, tag);
    const isNamed = tag[0] === abi.ACL_USER || tag[0] === abi.ACL_GROUP;
    using qualifier = isNamed ? owned(() => c.acl_get_qualifier(entry), action, file.path) : undefined;
    const set = permissionSet(entry);
    entries.push({
      tag: tag[0] as number,
      id: qualifier && read.u32(qualifier.pointer, 0),
      permissions: PERMISSIONS.reduce((bits, bit) => (c.acl_get_perm(set, bit) === 1 ? bits | bit : bits), 0),
    });
  }
  return entries;
}

export function writeAcl(file: Descriptor, { type, entries }: { type: number; entries: readonly AclEntry[] }): void {
  const action = "set the ACL of";
  using acl = owned(() => c.acl_init(entries.length), action, file.path);
  const handle = BigUint64Array.of(BigInt(acl.pointer));
  for (const { tag, id, permissions } of entries) {
    checked(() => c.acl_create_entry(handle, slot), action, file.path);
    acl.pointer = Number(handle[0]) as Pointer;
    const entry = slotPointer();
    checked(() => c.acl_set_tag_type(entry, tag), action, file.path);
    if (id !== undefined) checked(() => c.acl_set_qualifier(entry, Uint32Array.of(id)), action, file.path);
    checked(() => c.acl_add_perm(permissionSet(entry), permissions), action, file.path);
  }
  reach(file, {
    action,
    byPath: (path) => c.acl_set_file(path, type, acl.pointer),
    ...(type === abi.ACL_TYPE_ACCESS && { byDescriptor: (fd) => c.acl_set_fd(fd, acl.pointer) }),
  });
}
