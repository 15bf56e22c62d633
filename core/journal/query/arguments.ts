// The matches on journalctl's command line: FIELD=VALUE, FIELD!=VALUE, paths, and "+" between alternatives.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { EACCES, O_RDONLY } from "../../../native/libc/abi.ts";
import { ignoring, readAt, reopen } from "../../../native/libc/mod.ts";
import { deviceByNumber } from "../../device/lookup.ts";
import { baseName } from "../../fs/path.ts";
import { type Resolved, resolvePath } from "../../fs/resolve.ts";
import { bootId } from "../../system/identity.ts";
import { allOf, anyOf, has, type Match, not } from "./match.ts";

interface Term {
  name: string;
  value: string;
  isNegated?: boolean;
}

/** The kernel keeps this many bytes of a process's name. */
const COMM_LENGTH = 15;

/** A script runs under its own name, but as its interpreter's executable. */
function executableTerm(executable: Resolved): Term {
  const start = Buffer.alloc(2);
  ignoring([EACCES], () => {
    using file = reopen(executable.file, O_RDONLY);
    readAt(file, start, 0);
  });
  if (start.toString() !== "#!") return { name: "_EXE", value: executable.path };
  return { name: "_COMM", value: decodeBytes(encodeBytes(baseName(executable.path)).subarray(0, COMM_LENGTH)) };
}

/** The device and its ancestors, in this boot: names and numbers change from one to the next. */
function deviceTerms({ path, status }: Resolved, type: "block" | "character"): Term[] {
  const values: string[] = [];
  for (let device = deviceByNumber(type, status.node); device !== undefined; device = device.parent) {
    const { subsystem, sysname, number } = device;
    if (subsystem === undefined) continue;
    values.push(`+${subsystem}:${sysname}`);
    if (number !== undefined) values.push(`${subsystem === "block" ? "b" : "c"}${number.major}:${number.minor}`);
  }
  if (values.length === 0) throw new Failure(`Cannot match ${path}: the kernel has no such device`);
  return [...values.map((value) => ({ name: "_KERNEL_DEVICE", value })), { name: "_BOOT_ID", value: bootId() ?? "" }];
}

function pathTerms(path: string): Term[] {
  using file = resolvePath(path);
  const { type, mode } = file.status;
  if (type === "block" || type === "character") return deviceTerms(file, type);
  if (type === "file" && mode & 0o111) return [executableTerm(file)];
  throw new Failure(`Cannot match ${path}: it is neither an executable file nor a device node`);
}

function fieldTerm(word: string): Term {
  const [, name, negation, value = ""] = /^((?!__)[A-Z0-9_]+)(!?)=(.*)$/s.exec(word) ?? [];
  if (name !== undefined) return { name, value, isNegated: negation === "!" };
  const hint = /^[\w:.@*\\-]+$/.test(word) ? `; for a unit, write -u ${word.includes("*") ? `'${word}'` : word}` : "";
  throw new Failure(
    `Cannot match '${word}': expected FIELD=VALUE, with a name in capitals, or an absolute path${hint}`,
  );
}

/** Values of one field are alternatives. Different fields, and all negated terms, must hold together. */
function groupMatch(terms: readonly Term[]): Match {
  const hasTerm = ({ name, value }: Term): Match => has(name, value);
  const byField = Map.groupBy(
    terms.filter(({ isNegated }) => !isNegated),
    ({ name }) => name,
  );
  const negated = terms.filter(({ isNegated }) => isNegated);
  return allOf([
    ...byField.values().map((same) => anyOf(same.map(hasTerm))),
    ...negated.map((term) => not(hasTerm(term))),
  ]);
}

export function parseMatches(words: readonly string[]): Match {
  if (words.length === 0) return allOf([]);
  const groups: Term[][] = [[]];
  for (const word of words) {
    if (word === "+") groups.push([]);
    else groups.at(-1)?.push(...(word.startsWith("/") ? pathTerms(word) : [fieldTerm(word)]));
  }
  if (groups.some((terms) => terms.length === 0))
    throw new Failure("Cannot use '+' here: it needs a match on each side");
  return anyOf(groups.map(groupMatch));
}
