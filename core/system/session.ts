import { ENOENT } from "../../native/libc/abi.ts";
import { effectiveUserId, getEnv, ignoring } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";

/** Whether we may have more rights than the person at the terminal has, as under sudo or outside any login session. */
export function isElevated(): boolean {
  if (getEnv("SUDO_UID") !== undefined) return true;
  const owner = /\/user-(\d+)\.slice\//.exec(ignoring([ENOENT], () => readString("/proc/self/cgroup")) ?? "")?.[1];
  return owner === undefined || Number(owner) !== effectiveUserId();
}
