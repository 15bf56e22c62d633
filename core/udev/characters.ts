// How udev makes text from hardware fit for a name.

import { encodeBytes } from "../../native/bytes.ts";
import { parseInteger } from "../text/integer.ts";

/** Beyond these, only well-formed characters outside ASCII are safe. */
const UNSAFE = /\\x|[^\w#+\-.:=@\u0080-\udbff\ue000-\u{10ffff}]/gu;
const BLANKS = /[ \t\n\v\f\r]+/;

/** What stays in the output of a program and in an attribute that a rule substitutes. */
export const ALLOWED_IN_INPUT = "/ $%?,";

/** Turns what is not safe or `allowed` into "_", and white space into a space if that is allowed. \x stays. */
export function replaceUnsafe(text: string, allowed = ""): string {
  return text.replace(UNSAFE, (found) => {
    if (found === "\\x" || allowed.includes(found)) return found;
    return BLANKS.test(found) && allowed.includes(" ") ? " " : "_";
  });
}

/** Trims, and turns each run of white space into one "_". */
export function replaceBlanks(text: string): string {
  return BLANKS.test(text) ? text.split(BLANKS).filter(Boolean).join("_") : text;
}

/** Spells what is not safe as \xNN, as in the *_ENC properties. */
export function encodeUnsafe(text: string): string {
  return text.replace(UNSAFE, (found) => (found === "\\x" ? "\\x5cx" : `\\x${encodeBytes(found).toString("hex")}`));
}

export function trimEndBlanks(text: string): string {
  return text.replace(/(?<![ \t\n\r])[ \t\n\r]+$/, "");
}

export function isInterfaceName(name: string, longest = 15): boolean {
  const isIndex = parseInteger(name, { min: 1, max: 2 ** 31 - 1 }) !== undefined;
  return name.length <= longest && !isIndex && /^(?!\d+$|\.\.?$|all$|default$)[!-$&-.0-9;-~]+$/.test(name);
}
