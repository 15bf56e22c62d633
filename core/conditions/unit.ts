// As much of a unit as its conditions need: its name's specifiers, and the [Unit] settings of its files.

import { decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ELOOP, ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { getEnv, ignoring } from "../../native/libc/mod.ts";
import { isMaskLink, listDropIns } from "../fs/drop-ins.ts";
import { baseName, joinPath, parentPath, simplifyPath } from "../fs/path.ts";
import { readFile } from "../fs/read.ts";
import { realPath, resolvePath } from "../fs/resolve.ts";
import { type Scope, specifierExpander } from "../system/specifiers.ts";
import { pathVariable, userShell, xdgHome } from "../system/user-directories.ts";
import { InvalidLine } from "../text/line-errors.ts";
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

export function unitExpander(name: UnitName, scope: Scope & Pick<Unit, "file">): (text: string) => string {
  const { full, prefix, instance, type } = name;
  const file = (): string => {
    if (scope.file === undefined) throw new InvalidLine("%y and %Y need the file of a unit");
    return joinPath(scope.root ?? "", scope.file);
  };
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
    s: userShell,
    y: file,
    Y: () => parentPath(file()),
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

/** The names of a unit's files: its own, and that of its template. */
const fileNames = ({ full, prefix, instance, type }: UnitName): string[] =>
  instance === undefined ? [full] : [full, `${prefix}@.${type}`];

/** The file of the unit that has this name, with links followed; undefined if there is none. */
function findUnit(name: UnitName, scope: Scope): { id: UnitName; file: string; isMask?: boolean } | undefined {
  const directories = unitDirectories(scope);
  const real = (path: string) => ignoring([ENOENT, ENOTDIR, ELOOP], () => realPath(path, scope));
  for (const path of fileNames(name).flatMap((file) => directories.map((directory) => joinPath(directory, file)))) {
    if (ignoring([ENOENT, ENOTDIR], () => isMaskLink(path, scope))) return { id: name, file: path, isMask: true };
    const file = real(path);
    if (file === undefined) continue;
    // A link that leads out of the units' directories is no alias: it only says where the file is.
    const isAlias = UNIT_NAME.test(baseName(file)) && directories.map(real).includes(parentPath(file));
    return { id: isAlias ? parseUnitName(baseName(file), name.instance) : name, file };
  }
  return undefined;
}

/** Every name of the unit `id`, its own first. */
function namesOf(id: UnitName, scope: Scope): UnitName[] {
  const links = listDropIns(unitDirectories(scope), `.${id.type}`, scope).filter(({ name, path }) => {
    using entry = resolvePath(path, { ...scope, follow: false });
    return UNIT_NAME.test(name) && entry.status.type === "symlink";
  });
  const aliases = links.map(({ name }) => parseUnitName(name, id.instance));
  return [id, ...aliases.filter((alias) => alias.full !== id.full && findUnit(alias, scope)?.id.full === id.full)];
}

function dropIns(id: UnitName, scope: Scope): string[] {
  const groups = namesOf(id, scope).map((name) => {
    const { prefix, type } = name;
    // The drop-ins of "a-.service" are also those of "a-b.service".
    const families = [...prefix.matchAll(/-/g)].map(({ index }) => `${prefix.slice(0, index + 1)}.${type}`).reverse();
    return [...fileNames(name), ...families];
  });
  const folders = [...groups, [id.type]].flatMap((group) =>
    unitDirectories(scope).flatMap((directory) => group.map((name) => joinPath(directory, `${name}.d`))),
  );
  return listDropIns(folders, ".conf", scope).flatMap(({ path, isMask }) => (isMask ? [] : path));
}

export interface Unit {
  /** Differs from the name that was asked for if that is an alias. */
  id: UnitName;
  /** Undefined for conditions that come from no file. */
  file: string | undefined;
  settings: Setting[];
  faults: string[];
}

export function readUnit(name: UnitName, scope: Scope): Unit {
  const found = findUnit(name, scope);
  if (found === undefined) throw new Failure(`Cannot find the unit ${name.full}`);
  const { id, file, isMask } = found;
  if (isMask || readFile(file, scope).length === 0) throw new Failure(`The unit ${name.full} is masked by ${file}`);
  const read: Sections = { sections: new Map(), faults: [] };
  for (const path of [file, ...dropIns(id, scope)]) {
    const fatal = parseSections(readFile(path, scope), path, read);
    if (fatal !== undefined) throw new Failure(fatal);
  }
  return { id, file, settings: read.sections.get("Unit") ?? [], faults: read.faults };
}
