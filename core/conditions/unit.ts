// As much of a unit as its conditions need: its name's specifiers, and the [Unit] settings of its files.

import { decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { getEnv, ignoring } from "../../native/libc/mod.ts";
import { isMaskLink, listDropIns } from "../fs/drop-ins.ts";
import { joinPath, simplifyPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { realPath } from "../fs/resolve.ts";
import { type Scope, specifierExpander } from "../system/specifiers.ts";
import { pathVariable, xdgHome } from "../system/user-directories.ts";
import { parseSections, type Sections, type Setting } from "../text/sections.ts";

const UNIT_NAME =
  /^([\w:.\\-]+)(?:@([\w:.\\@-]*))?\.(service|socket|target|device|mount|automount|swap|timer|path|slice|scope)$/;

const SYSTEM_DIRECTORIES = [
  "/etc/systemd/system.control",
  "/run/systemd/system.control",
  "/run/systemd/transient",
  "/run/systemd/generator.early",
  "/etc/systemd/system",
  "/etc/systemd/system.attached",
  "/run/systemd/system",
  "/run/systemd/system.attached",
  "/run/systemd/generator",
  "/usr/local/lib/systemd/system",
  "/usr/lib/systemd/system",
  "/run/systemd/generator.late",
];

export interface UnitName {
  full: string;
  prefix: string;
  /** Undefined unless the unit comes from a template. */
  instance: string | undefined;
  type: string;
}

/** A name without a type is a service's, and a template gets `instance`. */
export function parseUnitName(text: string, instance = ""): UnitName {
  const [, prefix, given, type] = UNIT_NAME.exec(text) ?? UNIT_NAME.exec(`${text}.service`) ?? [];
  if (prefix === undefined || type === undefined)
    throw new Failure(`Cannot find the unit '${text}': that is no unit's name`);
  const chosen = given === "" ? instance : given;
  return { full: `${prefix}${chosen === undefined ? "" : `@${chosen}`}.${type}`, prefix, instance: chosen, type };
}

function unescapeName(text: string): string {
  const bytes = text
    .replaceAll("-", "/")
    .replace(/\\x([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return decodeBytes(Buffer.from(bytes, "latin1"));
}

export function unitExpander({ full, prefix, instance, type }: UnitName, scope: Scope): (text: string) => string {
  const [common, lastWord] = [specifierExpander(scope), prefix.replace(/.*-/, "")];
  const own: Readonly<Record<string, () => string>> = {
    n: () => full,
    N: () => full.slice(0, -type.length - 1),
    p: () => prefix,
    P: () => unescapeName(prefix),
    i: () => instance ?? "",
    I: () => unescapeName(instance ?? ""),
    j: () => lastWord,
    J: () => unescapeName(lastWord),
    f: () => simplifyPath(`/${unescapeName(instance ?? prefix)}`),
    d: () => `${common("%t")}/credentials/${full}`,
    D: () => (scope.forUser ? xdgHome("DATA") : "/usr/share"),
    E: () => (scope.forUser ? xdgHome("CONFIG") : "/etc"),
  };
  return (text) => text.replace(/%([%a-zA-Z\d])/g, (specifier, letter: string) => own[letter]?.() ?? common(specifier));
}

/** $SYSTEMD_UNIT_PATH replaces the usual ones, or comes before them if it ends in a colon. */
function unitDirectories({ forUser }: Scope): string[] {
  const chosen = getEnv("SYSTEMD_UNIT_PATH") || ":";
  const userBases = (): (string | undefined)[] => [
    ...[xdgHome("CONFIG"), "/etc", pathVariable("XDG_RUNTIME_DIR"), "/run"],
    ...[xdgHome("DATA"), "/usr/local/share", "/usr/share", "/usr/local/lib", "/usr/lib"],
  ];
  const usual = forUser ? userBases().flatMap((base) => (base ? `${base}/systemd/user` : [])) : SYSTEM_DIRECTORIES;
  return [...chosen.split(":").filter(Boolean), ...(chosen.endsWith(":") ? usual : [])];
}

/** The unit's file, then its drop-ins. */
function unitFiles({ full, prefix, instance, type }: UnitName, scope: Scope): string[] {
  const directories = unitDirectories(scope);
  const names = instance === undefined ? [full] : [full, `${prefix}@.${type}`];
  const main = names
    .flatMap((name) => directories.map((directory) => joinPath(directory, name)))
    .find((path) => ignoring([ENOENT, ENOTDIR], () => isMaskLink(path, scope) || realPath(path, scope)));
  if (main === undefined) throw new Failure(`Cannot find the unit ${full}`);
  if (isMaskLink(main, scope) || readFile(main, scope).length === 0)
    throw new Failure(`The unit ${full} is masked by ${main}`);
  // The drop-ins of "a-.service" are also those of "a-b.service".
  const families = [...prefix.matchAll(/-/g)].map(({ index }) => `${prefix.slice(0, index + 1)}.${type}`).reverse();
  const folders = [[...names, ...families], [type]].flatMap((group) =>
    directories.flatMap((directory) => group.map((name) => joinPath(directory, `${name}.d`))),
  );
  return [main, ...listDropIns(folders, ".conf", scope).flatMap(({ path, isMask }) => (isMask ? [] : path))];
}

export function readUnitSettings(name: UnitName, scope: Scope): { settings: Setting[]; faults: string[] } {
  const read: Sections = { sections: new Map(), faults: [] };
  for (const path of unitFiles(name, scope)) {
    const fatal = parseSections(readFile(path, scope), path, read);
    if (fatal !== undefined) throw new Failure(fatal);
  }
  return { settings: read.sections.get("Unit") ?? [], faults: read.faults };
}
