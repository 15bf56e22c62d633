// Turns one line into a rule.

import { Failure } from "../../../native/failure.ts";
import { pathBelow, simplifyPath } from "../../fs/path.ts";
import { InvalidLine, SkippedLine } from "../../text/line-errors.ts";
import { firstWord } from "../../text/words.ts";
import type { AccountKind } from "./accounts.ts";
import { checkArgument, type LineContext, type LineHead, parseArgument } from "./argument.ts";
import { parseAge, parseMode } from "./fields.ts";
import { formatMode, type Letter, LINE_TYPES, type Origin, type Owner, type Rule, reachesBelow } from "./rule.ts";

export interface Selection {
  boot: boolean;
  graceful: boolean;
  prefixes: readonly string[];
  excludedPrefixes: readonly string[];
}

type Context = LineContext & Selection;

const QUOTED_FIELDS = 6;

/** The six fields that may be quoted, and the rest of the line. An empty field or "-" is undefined. */
function splitFields(text: string): (string | undefined)[] {
  const fields: string[] = [];
  let rest = text;
  while (fields.length < QUOTED_FIELDS) {
    const next = firstWord(rest, { escapes: "c" });
    if (next === undefined) break;
    fields.push(next.word);
    rest = next.rest;
  }
  if (fields.length < 2) throw new InvalidLine("Expected a type and a path, as in 'd /run/name'");
  return [...fields, rest].map((field, index) => (index > 1 && (field === "" || field === "-") ? undefined : field));
}

function parsePath(text: string, { expand, warn }: Pick<LineContext, "expand" | "warn">): string {
  const expanded = expand(text);
  if (!expanded.startsWith("/")) throw new InvalidLine(`Cannot use the path '${text}': it is not absolute`);
  const path = simplifyPath(expanded);
  if (!path.startsWith("/var/run/")) return path;
  const modern = path.slice("/var".length);
  warn(`Using ${modern} for ${path}: /var/run is an old name of /run`);
  return modern;
}

function parseHead([word = "", path = ""]: (string | undefined)[], context: Context): LineHead {
  const [letter, modifiers] = [word.charAt(0), word.slice(1)];
  if (!/^[-+!=~^$?]*$/.test(modifiers) || new Set(modifiers).size < modifiers.length) {
    throw new InvalidLine(`Unknown line type '${word}': expected a letter, then any of + ! - = ~ ^ $ ?, each once`);
  }
  if (modifiers.includes("!") && !context.boot) throw new SkippedLine("it applies only with --boot");
  const absolute = parsePath(path, context);
  if (!Object.hasOwn(LINE_TYPES, letter)) throw new InvalidLine(`Unknown line type '${word}'`);
  const type = LINE_TYPES[letter as Letter];
  if (modifiers.includes("$") && !(type.creates || type.purges)) {
    throw new InvalidLine(`The modifier $ is for lines that create something, not for ${letter} lines`);
  }
  if (modifiers.includes("?") && letter !== "L") throw new InvalidLine("The modifier ? is only for L lines");
  return { letter: letter as Letter, type, modifiers, path: absolute };
}

function checkSelected(path: string, { prefixes, excludedPrefixes }: Selection): void {
  const covers = (prefix: string): boolean => pathBelow(prefix, path) !== undefined;
  if (excludedPrefixes.some(covers)) throw new SkippedLine("its path is excluded");
  if (prefixes.length > 0 && !prefixes.some(covers)) throw new SkippedLine("its path is outside --prefix");
}

/** Undefined for an unknown name under --graceful. */
function parseOwner(text: string, { kind, context }: { kind: AccountKind; context: Context }): Owner | undefined {
  const name = text.replace(/^:/, "");
  const id = context.accounts.find(kind, name);
  if (id !== undefined) return { id, onlyWhenNew: name !== text };
  if (context.graceful) return undefined;
  throw new InvalidLine(`Cannot set the owner: ${context.accounts.describeMissing(kind, name)}`);
}

/** Throws InvalidLine, WordError, SkippedLine, or another Failure if the content cannot be had. */
export function parseLine(origin: Origin, context: Context): Rule {
  const fields = splitFields(origin.text);
  const [, , modeText, userText, groupText, ageText, text] = fields;
  const head = parseHead(fields, context);
  checkArgument(head, text);
  checkSelected(head.path, context);
  const argument = parseArgument(head, { text, context });
  const user = userText === undefined ? undefined : parseOwner(userText, { kind: "user", context });
  const group = groupText === undefined ? undefined : parseOwner(groupText, { kind: "group", context });
  const mode = modeText === undefined ? undefined : parseMode(modeText);
  const age = ageText === undefined ? undefined : parseAge(ageText);
  // A setuid bit meant for the unknown user would otherwise be root's.
  if (mode !== undefined && mode.bits > 0o777 && ((userText && !user) || (groupText && !group))) {
    mode.bits &= 0o777;
    context.warn(`Using the mode ${formatMode(mode.bits)} for ${modeText}: the owner is unknown`);
  }
  return { origin, ...head, mode, user, group, age, argument };
}

/** What a line is about, even one that does not apply; undefined if that cannot be told. */
export function pathOfLine(text: string, expand: LineContext["expand"]) {
  try {
    const [word = "", path = "", , , , age] = splitFields(text);
    const letter = word.charAt(0);
    const type = Object.hasOwn(LINE_TYPES, letter) ? LINE_TYPES[letter as Letter] : {};
    return {
      path: parsePath(path, { expand, warn: () => {} }),
      glob: type.glob,
      reachesBelow: reachesBelow({ letter, type, modifiers: word.slice(1) }, age !== undefined),
    };
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}
