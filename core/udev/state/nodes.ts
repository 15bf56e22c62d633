// The owner, mode and labels of device nodes. The kernel's devtmpfs makes the nodes themselves.

import { encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { F_OK, O_NOFOLLOW, O_PATH } from "../../../native/libc/abi.ts";
import { setXattr } from "../../../native/libc/files/attributes.ts";
import {
  canAccess,
  type Descriptor,
  type FileStatus,
  fstat,
  ignoring,
  isSameDevice,
  open,
} from "../../../native/libc/mod.ts";
import { setTimes } from "../../../native/libc/nodes.ts";
import { changeMode, changeOwner } from "../../../native/libc/permissions.ts";
import { UDEV_RUN } from "../../device/database.ts";
import type { Device } from "../../device/device.ts";
import { ABSENT } from "../../device/lookup.ts";
import type { Rule } from "../rules/parse.ts";
import { numericId, parseMode } from "../rules/values.ts";
import { escapeName, putLink } from "./files.ts";

export interface Permissions {
  owner: number | undefined;
  group: number | undefined;
  mode: number | undefined;
  securityLabels?: readonly { module: string; label: string }[];
}

interface OpenNode extends Disposable {
  file: Descriptor;
  status: FileStatus;
}

function openAnyNode(path: string, flags: number): OpenNode | undefined {
  const file = ignoring(ABSENT, () => open(path, O_PATH | flags));
  if (file === undefined) return undefined;
  const status = fstat(file);
  if (status.type === "block" || status.type === "character")
    return { file, status, [Symbol.dispose]: () => file.close() };
  file.close();
  return undefined;
}

/** Without waking the driver. Undefined if the node is gone, or is by now that of another device. */
export function openNode({ node, number, subsystem }: Device): OpenNode | undefined {
  const opened = node === undefined ? undefined : openAnyNode(node, O_NOFOLLOW);
  if (opened === undefined || number === undefined) return undefined;
  const { type, node: found } = opened.status;
  if (isSameDevice(found, number) && (type === "block") === (subsystem === "block")) return opened;
  opened.file.close();
  return undefined;
}

/** `sign` exists while the security module is active; without it a label means nothing. */
const LABELS = new Map([
  ["selinux", { sign: "/sys/fs/selinux/enforce", name: "security.selinux", end: "\0" }],
  ["smack", { sign: "/sys/fs/smackfs/load2", name: "security.SMACK64", end: "" }],
]);

function setLabel(file: Descriptor, { module, label }: { module: string; label: string }): void {
  const kind = LABELS.get(module);
  if (kind === undefined)
    throw new Failure(`Cannot label ${file.path}: SECLABEL takes selinux or smack, not '${module}'`);
  if (canAccess(kind.sign, F_OK)) setXattr(file, { name: kind.name, value: encodeBytes(label + kind.end) });
}

export function setPermissions({ file, status }: OpenNode, permissions: Permissions): void {
  const { owner = status.uid, group = status.gid, securityLabels = [] } = permissions;
  // A group would be of no use with the kernel's 0600.
  const mode = permissions.mode ?? (permissions.group ? 0o660 : status.mode);
  const changesHands = owner !== status.uid || group !== status.gid;
  if (changesHands) {
    // In between, nobody may do what neither the old nor the new state allows.
    if ((status.mode & mode) !== status.mode) changeMode(file, status.mode & mode);
    changeOwner(file, { uid: owner, gid: group });
  }
  if (changesHands || mode !== status.mode) changeMode(file, mode);
  // Caches such as blkid's go by this to see that the medium may have changed.
  setTimes(file, "now");
  for (const label of securityLabels) setLabel(file, label);
}

/** OPTIONS="static_node=NAME": a node that is there before its driver gets the rule's fixed values at once. */
export function setUpStaticNodes({ assignments }: Rule): void {
  const valuesOf = (wanted: string): string[] => assignments.flatMap(({ key, value }) => (key === wanted ? value : []));
  for (const option of valuesOf("OPTIONS").filter((value) => value.startsWith("static_node="))) {
    const name = option.slice("static_node=".length);
    using node = openAnyNode(`/dev/${name}`, 0);
    if (node === undefined) continue;
    for (const tag of valuesOf("TAG").filter((value) => /^[\w-]+$/.test(value))) {
      putLink(`/dev/${name}`, `${UDEV_RUN}/static_node-tags/${tag}/${escapeName(name, /[/.\\]/g)}`);
    }
    const last = (key: string): string => valuesOf(key).at(-1) ?? "";
    setPermissions(node, {
      owner: numericId(last("OWNER")),
      group: numericId(last("GROUP")),
      mode: parseMode(last("MODE")),
    });
  }
}
