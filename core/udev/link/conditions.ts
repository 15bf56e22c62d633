// The keys of [Match] that ask about the machine, as the Condition…= settings of systemd.unit(5) do.

import { F_OK, FNM_CASEFOLD } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { canAccess, kernelIdentity } from "../../../native/libc/mod.ts";
import { tryReadString } from "../../../native/libc/quiet-read.ts";
import { credentialPath, isCredentialName } from "../../system/credentials.ts";
import { machineId } from "../../system/identity.ts";
import { readKernelCommandLine } from "../../system/kernel-cmdline.ts";
import { containerKind, virtualizationKind } from "../../system/virtualization.ts";
import { parseBoolean } from "../../text/boolean.ts";
import { parseId128 } from "../../text/id128.ts";
import { compareVersions } from "../../text/version.ts";
import { splitWords } from "../../text/words.ts";

export const ARCHITECTURE = process.arch === "arm64" ? "arm64" : "x86-64";

const COMPARISON = /(!?\$=|<>|[<>=!]=|[<>=])?\s*("[^"]*"|\S+)/g;

/** Whether `actual` satisfies each of the comparisons in `text`, such as ">= 6.1" or a bare pattern. */
function satisfies(actual: string, text: string): boolean {
  return text.matchAll(COMPARISON).every(([, operator = "$=", quoted = ""]) => {
    const wanted = quoted.replace(/^"(.*)"$/, "$1");
    if (operator.endsWith("$=")) return matchesPattern(wanted, actual) === (operator === "$=");
    if (operator === "=" || operator === "!=") return (actual === wanted) === (operator === "=");
    const order = compareVersions(actual, wanted);
    return operator.includes(order < 0 ? "<" : order > 0 ? ">" : "=");
  });
}

function isHost(name: string): boolean {
  const id = parseId128(name);
  return id === undefined ? matchesPattern(name, kernelIdentity().hostname, FNM_CASEFOLD) : id === machineId();
}

function isVirtualization(name: string): boolean {
  const kind = virtualizationKind();
  if (name === "private-users") return !/^\s*0\s+0\s+4294967295\s*$/.test(tryReadString("/proc/self/uid_map") ?? "");
  if (name === "container" || name === "vm")
    return kind !== "none" && (containerKind() === kind) === (name === "container");
  const wanted = parseBoolean(name);
  return wanted === undefined ? kind !== "none" && kind === name : wanted === (kind !== "none");
}

function isOnCommandLine(wanted: string): boolean {
  const words = splitWords(readKernelCommandLine(), { escapes: "keep", relaxed: true });
  return words.some((word) => word === wanted || (!wanted.includes("=") && word.startsWith(`${wanted}=`)));
}

function isFirmware(text: string): boolean {
  if (text === "uefi") return canAccess("/sys/firmware/efi", F_OK);
  if (text === "device-tree") return canAccess("/sys/firmware/devicetree", F_OK);
  const board = /^device-tree-compatible\((.*)\)$/.exec(text)?.[1];
  if (board !== undefined) return (tryReadString("/proc/device-tree/compatible") ?? "").split("\0").includes(board);
  const [, field, comparison = ""] = /^smbios-field\((\w+)\s*(.*)\)$/.exec(text) ?? [];
  const value = field && tryReadString(`/sys/class/dmi/id/${field}`);
  return value !== undefined && satisfies(value.trimEnd(), comparison);
}

export const CONDITIONS: Readonly<Record<string, (value: string) => boolean>> = {
  Host: isHost,
  Virtualization: isVirtualization,
  KernelCommandLine: isOnCommandLine,
  KernelVersion: (text) => satisfies(kernelIdentity().release, text),
  Credential: (name) => isCredentialName(name) && canAccess(credentialPath(name) ?? "", F_OK),
  Architecture: (name) => name === ARCHITECTURE || name === "native",
  Firmware: isFirmware,
};
