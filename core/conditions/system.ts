// The conditions on the state of the system, and on this process.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { groupIds } from "../../native/libc/identity/mod.ts";
import { canAccess, effectiveUserId, environment, kernelIdentity, userId } from "../../native/libc/mod.ts";
import { findGroup, findUser } from "../../native/libc/users.ts";
import { secureBootMode } from "../efi/firmware.ts";
import { readEnvFile } from "../fs/env-file.ts";
import { isFileName } from "../fs/path.ts";
import { parseCapability } from "../system/capabilities.ts";
import { confidentialKind } from "../system/confidential.ts";
import { firstLine, isInContainer, isInUserNamespace } from "../system/container.ts";
import { readOsRelease } from "../system/os-release.ts";
import { getEnvBoolean, parseBoolean } from "../text/boolean.ts";
import { parseUserId } from "../text/user-id.ts";
import { splitWords } from "../text/words.ts";
import { firmwareHasTpm, stubMeasured } from "../tpm/support.ts";
import { hasAssignment, kernelSwitch } from "./command-line.ts";
import { compareText, satisfiesAll, splitOperator } from "./compare.ts";
import type { Test } from "./machine.ts";
import { isOnMainsPower } from "./power.ts";
import { ownStatus } from "./resources.ts";

const LAST_SYSTEM_UID = 999;

const exists = (path: string): boolean => canAccess(path, F_OK);

const SECURITY = new Map<string, () => boolean>([
  ["selinux", () => exists("/sys/fs/selinux/enforce") && exists("/etc/selinux/config")],
  ["apparmor", () => parseBoolean(firstLine("/sys/module/apparmor/parameters/enabled") ?? "") === true],
  ["tomoyo", () => exists("/sys/kernel/security/tomoyo/version")],
  ["smack", () => exists("/sys/fs/smackfs/")],
  ["ima", () => exists("/sys/kernel/security/ima/")],
  // The kernel listens on netlink protocol 9, and answers only the first user namespace.
  ["audit", () => /^\S+ +9 +0 /m.test(tryReadString("/proc/net/netlink") ?? "") && !isInUserNamespace()],
  ["uefi-secureboot", () => ["user", "deployed"].includes(secureBootMode())],
  // The driver may not be loaded yet.
  ["tpm2", () => !isInContainer() && exists("/sys/class/tpmrm") && firmwareHasTpm()],
  ["cvm", () => confidentialKind() !== undefined],
  ["measured-uki", stubMeasured],
]);

function yesOrNo(isSo: () => boolean): Test {
  return (text) => {
    const wanted = parseBoolean(text);
    if (wanted === undefined) throw new Failure("expected yes or no");
    return isSo() === wanted;
  };
}

/** systemd turns the kernel's switch into the file; without it, only the switch can tell. */
const isFirstBoot = (): boolean =>
  getEnvBoolean("SYSTEMD_FIRST_BOOT") ??
  kernelSwitch("systemd.condition-first-boot") ??
  exists("/run/systemd/first-boot");

function hasCapability(name: string): boolean {
  const number = parseCapability(name);
  if (number === undefined) throw new Failure("expected a capability such as CAP_SYS_ADMIN, or a number up to 62");
  return ((BigInt(`0x${ownStatus("CapBnd")}`) >> BigInt(number)) & 1n) === 1n;
}

function isUser(name: string): boolean {
  const own = [userId(), effectiveUserId()];
  if (name === "@system") return own.some((uid) => uid <= LAST_SYSTEM_UID);
  return own.includes(parseUserId(name) ?? (name === "root" ? 0 : (findUser(name)?.uid ?? -1)));
}

function isInGroup(name: string): boolean {
  return groupIds().includes(parseUserId(name) ?? (name === "root" ? 0 : (findGroup(name)?.gid ?? -1)));
}

function fitsOsRelease(text: string): boolean {
  return splitWords(text).every((word) => {
    const [head = "", key = ""] = /^[!<=>$]*([a-zA-Z_]\w*)/.exec(word) ?? [];
    const { operator, rest: wanted } = splitOperator(word.slice(head.length));
    if (key === "" || operator === undefined || !/^\S/.test(wanted)) {
      throw new Failure(`expected a comparison without spaces, such as ID=debian, in place of '${word}'`);
    }
    const release = readOsRelease();
    if (release === undefined) throw new Failure("there is no os-release file");
    return compareText(release.get(key) ?? "", { operator, wanted });
  });
}

function fitsVersion(text: string): boolean {
  const [, software = "kernel", comparisons = ""] = /^(?:(kernel|systemd|glibc)\b)?(.*)$/s.exec(text) ?? [];
  if (software !== "kernel") throw new Failure(`sdbox cannot tell the version of ${software}`);
  return satisfiesAll(kernelIdentity().release, comparisons);
}

/** A module that is built in has no state. */
function isModuleLoaded(name: string): boolean {
  const directory = `/sys/module/${name.replaceAll("-", "_")}`;
  return isFileName(name) && exists(directory) && (firstLine(`${directory}/initstate`) ?? "live") === "live";
}

function hasMachineTag(pattern: string): boolean {
  const tags = readEnvFile("/etc/machine-info")?.get("TAGS")?.split(":") ?? [];
  return tags.some((tag) => tag !== "" && matchesPattern(pattern, tag));
}

export const SYSTEM_TESTS: Readonly<Record<string, Test>> = {
  Environment: (wanted) =>
    hasAssignment(
      Object.entries(environment()).map((entry) => entry.join("=")),
      wanted,
    ),
  Security: (name) => SECURITY.get(name)?.() ?? false,
  Capability: hasCapability,
  ACPower: yesOrNo(isOnMainsPower),
  FirstBoot: yesOrNo(isFirstBoot),
  User: isUser,
  Group: isInGroup,
  OSRelease: fitsOsRelease,
  Version: fitsVersion,
  KernelModuleLoaded: isModuleLoaded,
  MachineTag: hasMachineTag,
};
