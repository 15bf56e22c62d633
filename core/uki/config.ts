// ukify's configuration file: INI, with "#" comments, and indented lines that continue a value.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { readFile } from "../fs/read.ts";
import { configLines } from "../text/config-text.ts";
import { emptyRecipe, type PcrSigning, PHASE_LIST, type Recipe } from "./recipe.ts";
import { FILE_SETTINGS } from "./settings.ts";

const LARGEST_FILE = 1024 * 1024;

interface Assignment {
  section: string;
  key: string;
  value: string;
  line: number;
}

/** Of a key that a section has twice, the last value counts. */
export function parseIni(lines: readonly string[], path: string): Assignment[] {
  const assignments = new Map<string, Assignment>();
  let section: string | undefined;
  let open: { assignment: Assignment; indent: number } | undefined;
  for (const [index, raw] of lines.entries()) {
    const text = raw.replace(/(^|\s)#.*/s, "").trim();
    const indent = raw.search(/\S/);
    if (text !== "" && open !== undefined && indent > open.indent) {
      open.assignment.value += `\n${text}`;
      continue;
    }
    open = undefined;
    const [header, equals] = [/^\[(.+)\]/s.exec(text)?.[1], text.indexOf("=")];
    if (header !== undefined) section = header;
    if (text === "" || header !== undefined) continue;
    if (section === undefined) throw new Failure(`${path}:${index + 1}: expected a section, such as [UKI], first`);
    if (equals < 1) throw new Failure(`${path}:${index + 1}: expected KEY=VALUE or [SECTION]`);
    const assignment = {
      section,
      key: text.slice(0, equals).trim(),
      value: text.slice(equals + 1).trim(),
      line: index + 1,
    };
    assignments.set(`${section}\n${assignment.key}`, assignment);
    open = { assignment, indent };
  }
  return [...assignments.values()];
}

/** The first of `directories` that has a file of this name. */
export function findConfig(directories: readonly string[], name: string): string | undefined {
  return directories.map((directory) => `${directory}/${name}`).find((path) => canAccess(path, F_OK));
}

export function readRecipe(path: string, warn: (message: string) => void): Recipe {
  const recipe = emptyRecipe();
  const signings = new Map<string, PcrSigning>();
  for (const { section, key, value, line } of parseIni(
    configLines(readFile(path, { limit: LARGEST_FILE }), path),
    path,
  )) {
    const refuse = (expected: string): never => {
      throw new Failure(`${path}:${line}: cannot use '${value}' for ${key}=: expected ${expected}`);
    };
    const setting = section === "UKI" ? FILE_SETTINGS.find((known) => known.key === key) : undefined;
    const signing = (): PcrSigning => signings.getOrInsertComputed(section, () => ({}));
    const signingKey = section.startsWith("PCRSignature:") ? key : undefined;
    if (setting !== undefined) {
      const values = setting.isList ? value.split(/\s+/).filter((word) => word !== "") : [value];
      if (!values.every((one) => setting.apply(recipe, one))) refuse(setting.expected);
    } else if (signingKey === "PCRPrivateKey") signing().privateKey = value;
    else if (signingKey === "PCRPublicKey") signing().publicKey = value;
    else if (signingKey === "Phases") signing().phases = PHASE_LIST.parse(value) ?? refuse(PHASE_LIST.expected);
    else warn(`${path}:${line}: [${section}] has no key ${key}=, so it is ignored`);
  }
  return { ...recipe, pcrSignings: [...signings.values()] };
}
