// The conditions on what this machine is. .link files can ask these too.

import { byArchitecture } from "../../native/abi.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK, FNM_CASEFOLD } from "../../native/libc/abi.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { canAccess, ignoring, kernelIdentity } from "../../native/libc/mod.ts";
import { passedStores } from "../credentials/store.ts";
import { isEfiBoot } from "../efi/variables.ts";
import { isFileName, joinPath } from "../fs/path.ts";
import { readString } from "../fs/read.ts";
import { containerKind, isInUserNamespace } from "../system/container.ts";
import { isCredentialName } from "../system/credentials.ts";
import { machineId } from "../system/identity.ts";
import { virtualizationKind } from "../system/virtualization.ts";
import { parseBoolean } from "../text/boolean.ts";
import { parseId128 } from "../text/id128.ts";
import { splitWords } from "../text/words.ts";
import { isOnCommandLine } from "./command-line.ts";
import { compareText, satisfiesAll, splitOperator } from "./compare.ts";

/** A Failure says why there is no answer, and then the condition fails, negated or not. */
export type Test = (value: string) => boolean;

export const ARCHITECTURE = byArchitecture({ x64: "x86-64", arm64: "arm64" });

/** setarch(8) can make the kernel claim the 32-bit relative. */
function isArchitecture(name: string): boolean {
  const { machine } = kernelIdentity();
  const claimed = /^i\d86$/.test(machine) ? "x86" : /^armv/.test(machine) ? "arm" : ARCHITECTURE;
  return claimed === (name === "native" ? ARCHITECTURE : name);
}

function isHost(name: string): boolean {
  const id = parseId128(name);
  if (id === undefined) return matchesPattern(name, kernelIdentity().hostname, FNM_CASEFOLD);
  const own = machineId();
  if (own === undefined) throw new Failure("/etc/machine-id holds no ID");
  return id === own;
}

function isVirtualization(name: string): boolean {
  if (name === "private-users") return isInUserNamespace();
  const kind = virtualizationKind();
  const wanted = parseBoolean(name);
  if (wanted !== undefined) return wanted === (kind !== "none");
  return kind !== "none" && (name === kind || name === (containerKind() === undefined ? "vm" : "container"));
}

function fitsSmbiosField(text: string): boolean {
  const [, field = "", comparison = ""] = /^([^!<=>$]*)(.*)\)$/s.exec(text) ?? [];
  const { operator, rest } = splitOperator(comparison);
  const [wanted, extra] = splitWords(rest);
  if (!isFileName(field.trim()) || operator === undefined || wanted === undefined || extra !== undefined) {
    throw new Failure("expected smbios-field(FIELD OPERATOR VALUE)");
  }
  const actual = ignoring([ENOENT], () => readString(`/sys/class/dmi/id/${field.trim()}`));
  return actual !== undefined && compareText(actual.trimEnd(), { operator, wanted });
}

function isFirmware(text: string): boolean {
  if (text === "uefi") return isEfiBoot();
  if (text === "device-tree") return canAccess("/sys/firmware/devicetree/", F_OK);
  const board = /^device-tree-compatible\((.+)\)$/s.exec(text)?.[1];
  if (board !== undefined) return (tryReadString("/proc/device-tree/compatible") ?? "").split("\0").includes(board);
  return text.startsWith("smbios-field(") && fitsSmbiosField(text.slice("smbios-field(".length));
}

export const MACHINE_TESTS: Readonly<Record<string, Test>> = {
  Host: isHost,
  Virtualization: isVirtualization,
  KernelCommandLine: isOnCommandLine,
  KernelVersion: (text) => satisfiesAll(kernelIdentity().release, text),
  Credential: (name) =>
    isCredentialName(name) && passedStores().some(({ path }) => canAccess(joinPath(path, name), F_OK)),
  Architecture: isArchitecture,
  Firmware: isFirmware,
};

/** A Failure in place of the answer, where there is none. */
export function answer(test: Test, { value, isNegated }: { value: string; isNegated: boolean }): boolean | Failure {
  try {
    return test(value) !== isNegated;
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}
