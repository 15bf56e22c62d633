import { EACCES, ENOENT, EPERM, F_OK } from "../../native/libc/abi.ts";
import { canAccess, ignoring } from "../../native/libc/mod.ts";
import { readString } from "../fs/read.ts";

/** Left by systemd's container interface, Podman and Docker. */
const MARKERS = ["/run/host/container-manager", "/run/systemd/container", "/run/.containerenv", "/.dockerenv"];

/** In a container, the firmware and the disks that show belong to the host. */
export function isInContainer(): boolean {
  if (MARKERS.some((path) => canAccess(path, F_OK))) return true;
  return /(^|\0)container=[^\0]/.test(ignoring([ENOENT, EACCES, EPERM], () => readString("/proc/1/environ")) ?? "");
}
