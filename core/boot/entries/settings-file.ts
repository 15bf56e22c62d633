// The syntax that loader.conf and Type #1 entries share: a key, blanks and a value on each line.

import { simplifyPath } from "../../fs/path.ts";
import { configLines } from "../../text/config-text.ts";
import type { Problem } from "./entry.ts";

/** A hundred times what an entry with a long command line takes. */
export const MAX_SETTINGS_SIZE = 1024 * 1024;

export interface Setting {
  key: string;
  value: string;
  line: number;
}

/** Such a file is read here as it was meant, but the boot loader takes its bytes for UTF-8. */
function encodingProblem(bytes: Uint8Array, first: Setting | undefined): Omit<Problem, "path"> | undefined {
  if (bytes.subarray(0, 4).includes(0)) {
    return { severity: "error", message: "it is saved as UTF-16, which the boot loader cannot read; save it as UTF-8" };
  }
  if (bytes[0] !== 0xef || bytes[1] !== 0xbb || bytes[2] !== 0xbf || first?.line !== 1) return undefined;
  const message = `a byte-order mark hides '${first.key}' from the boot loader; save the file without one`;
  return { severity: first.key === "title" ? "warning" : "error", line: 1, message };
}

/** `path` is for the problems. Lines without a value are left out. */
export function parseSettings(bytes: Uint8Array, path: string): { settings: Setting[]; problems: Problem[] } {
  const settings: Setting[] = [];
  const problems: Problem[] = [];
  for (const [index, text] of configLines(bytes, path).entries()) {
    const line = index + 1;
    const [, key = "", value = ""] = /^[ \t]*([^ \t]*)[ \t]*(.*[^ \t])?/s.exec(text) ?? [];
    if (key === "" || key.startsWith("#")) continue;
    const warn = (message: string): number => problems.push({ severity: "warning", path, line, message });
    if (text.includes("\0")) {
      problems.push({ severity: "error", path, line, message: "a NUL byte ends the file for the boot loader" });
      break;
    }
    if (!text.isWellFormed()) warn("the line is not valid UTF-8; save the file as UTF-8");
    const stray = /[\u00a0\u2000-\u200d\u202f\u2060\u3000\ufeff]/.exec(key === "title" ? "" : text)?.[0].charCodeAt(0);
    if (stray !== undefined) warn(`U+${stray.toString(16).toUpperCase().padStart(4, "0")} is not a plain space`);
    if (value !== "") settings.push({ key, value, line });
    else if (key !== "options")
      warn(`'${key}' has no value and is ignored${key.includes("=") ? "; put a space, not '=', after the key" : ""}`);
  }
  const problem = encodingProblem(bytes, settings[0]);
  return { settings, problems: problem === undefined ? problems : [{ ...problem, path }, ...problems] };
}

/** A value as the boot loader takes it. Unlike `list`, it drops a pair of quotes around the whole. */
export const unquoted = (value: string): string => /^(["'])(.*)\1$/s.exec(value)?.[2] ?? value;

/** The file that the boot loader opens for a value; it also takes backslashes for slashes. */
export const loaderPath = (value: string): string => simplifyPath(`/${unquoted(value).replaceAll("\\", "/")}`);

export function unknownKey({ key, line }: Setting, path: string): Problem {
  return { severity: "warning", path, line, message: `unknown key '${key}' is ignored` };
}
