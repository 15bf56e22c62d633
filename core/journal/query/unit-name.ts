// What people type for a unit, as the name that systemd logs.

import { encodeBytes } from "../../../native/bytes.ts";
import { FNM_NOESCAPE } from "../../../native/libc/abi.ts";
import { matchesPattern } from "../../../native/libc/fnmatch.ts";
import { simplifyPath, splitPath } from "../../fs/path.ts";

const SUFFIX = /\.(service|socket|target|device|mount|automount|swap|timer|path|slice|scope)$/;
const VALID_CHARACTERS = /^[\w:.\\-][\w:.\\@-]*$/;
const LONGEST_NAME = 255;

export const isGlob = (name: string): boolean => /[*?[]/.test(name);

export const fitsGlob = (glob: string, name: string): boolean =>
  !name.includes("\0") && matchesPattern(glob, name, FNM_NOESCAPE);

export function isUnitName(name: string): boolean {
  return name.length <= LONGEST_NAME && SUFFIX.test(name) && VALID_CHARACTERS.test(name.replace(SUFFIX, ""));
}

function escapeBytes(text: string, unsafe: RegExp): string {
  const hex = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return encodeBytes(text).toString("latin1").replace(unsafe, hex).replaceAll("/", "-");
}

function unitOfPath(path: string): string | undefined {
  const components = splitPath(path);
  if (components.includes("..")) return undefined;
  const isDevice = components.length > 1 && (components[0] === "dev" || components[0] === "sys");
  const name = `${escapeBytes(components.join("/"), /^\.|[^\w:./]/g) || "-"}.${isDevice ? "device" : "mount"}`;
  return isUnitName(name) ? name : undefined;
}

/** A unit name or a glob for `text`: "ssh" is ssh.service, "/home" is home.mount. Undefined if there can be none. */
export function completeUnitName(text: string): string | undefined {
  if (text === "") return undefined;
  if (isUnitName(text) || (isGlob(text) && /^[\w:.\\@[\]!*?-]+$/.test(text))) return text;
  const ofPath = text.startsWith("/") ? unitOfPath(simplifyPath(text)) : undefined;
  if (ofPath !== undefined) return ofPath;
  const escaped = escapeBytes(text, /[^\w:.\\@[\]!*?/-]/g);
  if (isGlob(escaped)) return escaped;
  const name = SUFFIX.test(escaped) ? escaped : `${escaped}.service`;
  return isUnitName(name) ? name : undefined;
}
