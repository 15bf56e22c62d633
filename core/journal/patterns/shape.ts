// The shape of a message: its text with a wildcard in place of each part that is plainly variable.

import { decodeBytes } from "../../../native/bytes.ts";
import { escapeForTerminal } from "../../text/escape.ts";

export const WILDCARD = "<*>";

/** What a message says after this many bytes, or tokens, makes no difference. */
const MOST_BYTES = 4096;
const MOST_TOKENS = 200;

const COLOUR = /\x1b\[[\d;]*[A-Za-z]/g;
const CALENDAR = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)";
const REST_OF_WORD = String.raw`[^\s"'<>()[\]{},;]*[^\s"'<>()[\]{},;.:]`;

// These capture what comes before a match: an expression that looks behind is not compiled, and is ten times as slow.

/** A URL or path keeps its start. Dates and mail addresses go whole. */
const TAILS = new RegExp(String.raw`(:\/\/|(?:^|[^\w/.>-])\/[\w.-]+\/)${REST_OF_WORD}`, "g");
const DATES = new RegExp(String.raw`\b(?:${CALENDAR},? +){1,2}(?=\d)`, "g");
const MAIL = /(^|[^\w.+-])[\w.+-]+@[\w-]+(?:\.[\w-]+)*\.(?:com|org|net|edu|gov|[a-z]{2})\b/g;
/** Groups of hex digits, as in an address or a UUID; any word with a digit; a long word of hex letters. */
const VALUES =
  /(^|[^a-z\d])(?:[\da-f]{1,12}(?:(?:::?|-)[\da-f]{1,12}){2,8}(?![a-z\d])|[a-z]*\d[a-z\d]*|[a-f]{8,}(?![a-z\d]))/gi;
const ADJOINING = /<\*>(?:[-.:/,_+@]{0,2}<\*>)+/g;
/** The sign of a number, the start of a short IPv6 address, or the spaces that line it up in brackets. */
const LEAD_IN = /(^|[ =:([])(?:[-+]|::(?:ffff:)?)<\*>|([=([]) +<\*>/g;
const UNUSUAL = /[^ -~]| {2}|^ | $/;

/** One space between words, control characters spelled out, and a line that repeats, as in a stack trace, only once. */
function tidied(shape: string): string {
  const lines = shape.split("\n").map((line) => escapeForTerminal(line.replace(/[ \t\r]+/g, " ").trim()));
  return lines.filter((line, index) => line !== "" && line !== lines[index - 1]).join("\n");
}

export function shapeOf(bytes: Buffer, start: number, end: number): string {
  const text = decodeBytes(bytes, start, Math.min(end, start + MOST_BYTES));
  const plain = text.includes("\x1b") ? text.replace(COLOUR, "") : text;
  const shape = (plain.includes("@") ? plain.replace(MAIL, `$1${WILDCARD}`) : plain)
    .replace(TAILS, `$1${WILDCARD}`)
    .replace(DATES, "")
    .replace(VALUES, `$1${WILDCARD}`)
    .replace(ADJOINING, WILDCARD)
    .replace(LEAD_IN, `$1$2${WILDCARD}`);
  const tidy = UNUSUAL.test(shape) ? tidied(shape) : shape;
  const isCut = end - start > MOST_BYTES;
  if (!isCut && tidy.length <= MOST_TOKENS) return tidy;
  const tokens = tokensOf(tidy);
  // Where a message was cut depends on the length of its values.
  const kept = isCut
    ? tokens.slice(0, Math.min(MOST_TOKENS, Math.max(1, tokens.lastIndexOf("\n")), tokens.length))
    : tokens;
  return isCut || tokens.length > MOST_TOKENS ? `${kept.slice(0, MOST_TOKENS).join("")} …` : tidy;
}

const TOKEN = /[^\s=,;:()[\]{}"']+|./gs;

/** Words, and each space or mark between them. */
export function tokensOf(shape: string): string[] {
  return shape.match(TOKEN) ?? [];
}

/** Words that say how something went. They are what a reader looks for, so no wildcard ever stands for them. */
const OUTCOME =
  /^(?:\w*(?:fail|error|warn|corrupt|fault|panic|abort)\w*|ok|yes|no|not|true|false|on|off|up|down|(?:in|un)?(?:valid|available|reachable|healthy|active|expected)|(?:de|dis|re|un)?(?:start|stopp?|open|clos|connect|mount|load|activat|lock|link)(?:e|ed|ing)?|succe\w+|pass(?:ed)?|done|finished|complete[d]?|ready|accepted|rejected|refused|denied|allowed|blocked|reset|timeout|timed|expired|killed|crashed|died|dead|lost|missing|full|enabled|disabled|added|removed|created|deleted|fatal|critical)[.!?]*$/i;

/** Whether a wildcard may stand for this token. */
export const mayVary = (token: string): boolean => /[^\s=,;:()[\]{}"']/.test(token) && !OUTCOME.test(token);
