import { EACCES, ENOENT, EPERM, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, isSameFile, stat } from "../../native/libc/mod.ts";
import { getEnvBoolean } from "../text/boolean.ts";

/** Whether our root is not that of PID 1, as in a package script that runs while an image is built. */
export function isInChroot(): boolean {
  const declared = getEnvBoolean("SYSTEMD_IN_CHROOT");
  if (declared !== undefined) return declared;
  if (getEnvBoolean("SYSTEMD_IGNORE_CHROOT")) return false;
  // Whoever enters a chroot seldom mounts /proc in it.
  if (!canAccess("/proc/self", F_OK)) return process.pid !== 1;
  const initRoot = ignoring([EACCES, EPERM, ENOENT], () => stat("/proc/1/root"));
  return initRoot !== undefined && !isSameFile(initRoot, stat("/"));
}
