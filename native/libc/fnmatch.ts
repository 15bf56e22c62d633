import { lentCString } from "../library.ts";
import { libc } from "./errno.ts";

const c = libc.functions({ fnmatch: { args: ["ptr", "ptr", "i32"], returns: "i32" } });

/** fnmatch(3); `flags` are FNM_*. */
export function matchesPattern(pattern: string, text: string, flags = 0): boolean {
  return c.fnmatch(lentCString(pattern), lentCString(text, 1), flags) === 0;
}
