// Who this process is, and who another one is.

import { EPERM, ESRCH } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { checked, hasErrno, ignoring, libc, UNAVAILABLE } from "../errno.ts";
import { groupId } from "../process.ts";
import { fileSystemStatus, fstat } from "../status.ts";
import { SYS_pidfd_open } from "./abi.ts";

const c = libc.functions({
  getegid: { args: [], returns: "u32" },
  getgroups: { args: ["i32", "ptr"], returns: "i32" },
  setreuid: { args: ["u32", "i32"], returns: "i32" },
  setregid: { args: ["u32", "i32"], returns: "i32" },
  kill: { args: ["i32", "i32"], returns: "i32" },
  syscall: { args: ["i64", "i32", "u32"], returns: "i32" },
});

const UNCHANGED = -1;
/** "PIDF"; the headers of Linux before 6.9 lack it. */
const PID_FS_MAGIC = 0x50494446;

/** The real, the effective and the supplementary groups. */
export function groupIds(): number[] {
  const groups = new Uint32Array(checked(() => c.getgroups(0, null), "list the groups") + 1);
  return [
    groupId(),
    c.getegid(),
    ...groups.subarray(
      0,
      checked(() => c.getgroups(groups.length, groups), "list the groups"),
    ),
  ];
}

/** The effective IDs, and with them any privilege, stay as they are. */
export function setRealIds({ uid, gid }: { uid: number; gid?: number }): void {
  if (gid !== undefined) checked(() => c.setregid(gid, UNCHANGED), `change to group ${gid}`);
  checked(() => c.setreuid(uid, UNCHANGED), `change to user ${uid}`);
}

export function processExists(pid: number): boolean {
  try {
    return checked(() => c.kill(pid, 0), `find process ${pid}`) === 0;
  } catch (error) {
    if (hasErrno(error, EPERM, ESRCH)) return error.errno === EPERM;
    throw error;
  }
}

/** A number that, unlike the PID, no later process of this boot has. Undefined before Linux 6.9. */
export function uniqueProcessId(pid: number): bigint | undefined {
  const name = `process ${pid}`;
  const fd = ignoring(UNAVAILABLE, () => checked(() => c.syscall(SYS_pidfd_open, pid, 0), "open", name));
  using handle = fd === undefined ? undefined : new Descriptor(fd, name);
  return handle && fileSystemStatus(handle).magic === PID_FS_MAGIC ? fstat(handle).inode : undefined;
}
