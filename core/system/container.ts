// Containers and user namespaces, by the names of systemd-detect-virt(1).

import { F_OK } from "../../native/libc/abi.ts";
import { tryReadLink, tryReadString } from "../../native/libc/files/quiet-read.ts";
import { canAccess, getEnv } from "../../native/libc/mod.ts";

export const CONTAINER_KINDS =
  "systemd-nspawn lxc-libvirt lxc openvz docker podman rkt wsl proot pouch container-other".split(" ");

/** The kernel gives its first namespaces fixed numbers. */
const FIRST_NAMESPACES = { pid: 4026531836, user: 4026531837 };

export const firstLine = (path: string): string | undefined => tryReadString(path)?.split("\n")[0] || undefined;

const exists = (path: string): boolean => canAccess(path, F_OK);

function hasOwnNamespace(kind: keyof typeof FIRST_NAMESPACES): boolean {
  const namespace = tryReadLink(`/proc/self/ns/${kind}`);
  return namespace !== undefined && namespace !== `${kind}:[${FIRST_NAMESPACES[kind]}]`;
}

function isUnderProot(): boolean {
  const [, tracer] = /^TracerPid:\s*([1-9]\d*)/m.exec(tryReadString("/proc/self/status") ?? "") ?? [];
  return tracer !== undefined && (firstLine(`/proc/${tracer}/comm`) ?? "").startsWith("proot");
}

/** What the container's manager says, through systemd's container interface. */
function declaredKind(): string | undefined {
  return (
    firstLine("/run/host/container-manager") ??
    (process.pid === 1
      ? getEnv("container")
      : (firstLine("/run/systemd/container") ??
        /(?:^|\0)container=([^\0]*)/.exec(tryReadString("/proc/1/environ") ?? "")?.[1]))
  );
}

export function containerKind(): string | undefined {
  if (exists("/proc/vz") && !exists("/proc/bc")) return "openvz";
  if (/Microsoft|WSL/.test(firstLine("/proc/sys/kernel/osrelease") ?? "")) return "wsl";
  if (isUnderProot()) return "proot";
  const declared = declaredKind();
  if (declared === "" && process.pid === 1) return undefined;
  // "oci" names an interface that many managers have.
  if (declared !== undefined && declared !== "oci")
    return CONTAINER_KINDS.includes(declared) ? declared : "container-other";
  if (exists("/run/.containerenv")) return "podman";
  if (exists("/.dockerenv")) return "docker";
  return declared !== undefined || hasOwnNamespace("pid") ? "container-other" : undefined;
}

/** In a container, the firmware and the disks that show belong to the host. */
export const isInContainer = (): boolean => containerKind() !== undefined;

export const isInUserNamespace = (): boolean => hasOwnNamespace("user");
