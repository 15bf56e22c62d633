import { EACCES, ENOENT, EPERM, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring, readLink } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";

/** Left by systemd's container interface, Podman and Docker. */
const MARKERS = ["/run/host/container-manager", "/run/systemd/container", "/run/.containerenv", "/.dockerenv"];

/** The kernel gives its first PID namespace a fixed number. */
const FIRST_PID_NAMESPACE = "pid:[4026531836]";

/** In a container, the firmware and the disks that show belong to the host. */
export function isInContainer(): boolean {
  if (MARKERS.some((path) => canAccess(path, F_OK))) return true;
  const namespace = ignoring([ENOENT], () => readLink("/proc/self/ns/pid"));
  if (namespace !== undefined && namespace !== FIRST_PID_NAMESPACE) return true;
  return /(^|\0)container=[^\0]/.test(ignoring([ENOENT, EACCES, EPERM], () => readString("/proc/1/environ")) ?? "");
}
