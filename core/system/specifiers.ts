// The % specifiers. Paths come out as seen from inside the root.

import { byArchitecture } from "../../native/abi.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, groupId, kernelIdentity, userId } from "../../native/libc/mod.ts";
import { findGroup, findUser } from "../../native/libc/users.ts";
import { readEnvFile } from "../fs/env-file.ts";
import { InvalidLine, SkippedLine } from "../text/line-errors.ts";
import { bootId, machineId } from "./identity.ts";
import { readOsRelease } from "./os-release.ts";
import { homeDirectory, pathVariable, xdgHome } from "./user-directories.ts";

export interface Scope {
  root: string | undefined;
  /** --user */
  forUser: boolean;
}

function unavailable(reason: string, { root }: Scope): never {
  // An image has no machine ID until its first boot, so that is no news.
  throw new SkippedLine(reason, root === undefined ? "notice" : "debug");
}

function releaseField(name: string): (scope: Scope) => string {
  return (scope) => (readOsRelease(scope) ?? unavailable("there is no os-release file", scope)).get(name) ?? "";
}

function temporaryDirectory(fallback: string): (scope: Scope) => string {
  return ({ root }) => {
    const chosen = root === undefined ? ["TMPDIR", "TEMP", "TMP"].map(pathVariable) : [];
    return chosen.find((path) => path !== undefined && canAccess(`${path}/`, F_OK)) ?? fallback;
  };
}

function hostName(): string {
  const { hostname } = kernelIdentity();
  return hostname === "" || hostname === "(none)" ? "localhost" : hostname;
}

const shortHostName = (): string => hostName().replace(/\..*/s, "");
const uid = ({ forUser }: Scope): number => (forUser ? userId() : 0);
const gid = ({ forUser }: Scope): number => (forUser ? groupId() : 0);

const SPECIFIERS: Readonly<Record<string, (scope: Scope) => string>> = {
  "%": () => "%",
  a: () => byArchitecture({ x64: "x86-64", arm64: "arm64" }),
  A: releaseField("IMAGE_VERSION"),
  b: (scope) => bootId() ?? unavailable("the boot ID is not readable", scope),
  B: releaseField("BUILD_ID"),
  C: ({ forUser }) => (forUser ? xdgHome("CACHE") : "/var/cache"),
  g: (scope) => (gid(scope) === 0 ? "root" : (findGroup(gid(scope))?.name ?? String(gid(scope)))),
  G: (scope) => String(gid(scope)),
  h: homeDirectory,
  H: hostName,
  l: shortHostName,
  L: ({ forUser }) => (forUser ? `${xdgHome("STATE")}/log` : "/var/log"),
  m: (scope) => machineId(scope) ?? unavailable("there is no machine ID", scope),
  M: releaseField("IMAGE_ID"),
  o: releaseField("ID"),
  q: ({ root }) => readEnvFile("/etc/machine-info", { root })?.get("PRETTY_HOSTNAME") || shortHostName(),
  S: ({ forUser }) => (forUser ? xdgHome("STATE") : "/var/lib"),
  t: (scope) =>
    scope.forUser ? (pathVariable("XDG_RUNTIME_DIR") ?? unavailable("$XDG_RUNTIME_DIR is not set", scope)) : "/run",
  T: temporaryDirectory("/tmp"),
  u: (scope) => (uid(scope) === 0 ? "root" : (findUser(uid(scope))?.name ?? String(uid(scope)))),
  U: (scope) => String(uid(scope)),
  v: () => kernelIdentity().release,
  V: temporaryDirectory("/var/tmp"),
  w: releaseField("VERSION_ID"),
  W: releaseField("VARIANT_ID"),
};

/** A function that expands specifiers, and works out each one's value once. */
export function specifierExpander(scope: Scope): (text: string) => string {
  const values = new Map<string, string>();
  const lookUp = (letter: string): string => {
    const resolve = SPECIFIERS[letter];
    if (resolve === undefined) throw new InvalidLine(`Unknown specifier %${letter}; write %% for a percent sign`);
    return resolve(scope);
  };
  return (text) => text.replace(/%([%a-zA-Z\d])/g, (_, letter: string) => values.getOrInsertComputed(letter, lookUp));
}
