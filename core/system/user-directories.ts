// The caller's home and shell, and the XDG base directories for --user.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, getEnv, userId } from "../../native/libc/mod.ts";
import { findUser } from "../../native/libc/users.ts";
import { absolutePath, joinPath, simplifyPath } from "../fs/path.ts";

/** A variable that holds an absolute path; any other value counts as unset. */
export function pathVariable(name: string): string | undefined {
  const value = getEnv(name);
  return value?.startsWith("/") ? simplifyPath(value) : undefined;
}

export function homeDirectory(): string {
  const home = pathVariable("HOME") ?? (userId() === 0 ? "/root" : findUser(userId())?.home);
  if (home === undefined) throw new Failure(`Cannot find the home directory of user ${userId()}: set $HOME`);
  return home;
}

export function userShell(): string {
  const ofRoot = canAccess("/bin/bash", F_OK) ? "/bin/bash" : "/bin/sh";
  const shell = pathVariable("SHELL") ?? (userId() === 0 ? ofRoot : findUser(userId())?.shell);
  if (shell === undefined) throw new Failure(`Cannot find the shell of user ${userId()}: set $SHELL`);
  return shell;
}

const BELOW_HOME = { CACHE: ".cache", CONFIG: ".config", DATA: ".local/share", STATE: ".local/state" };

export function xdgHome(kind: keyof typeof BELOW_HOME): string {
  return pathVariable(`XDG_${kind}_HOME`) ?? joinPath(homeDirectory(), BELOW_HOME[kind]);
}

function searchPath(name: string, fallback: string): string[] {
  const directories = (getEnv(name) || fallback).split(":");
  return directories.filter((directory) => directory !== "").map(absolutePath);
}

/** Strongest first. */
export function userConfigDirectories(): string[] {
  const bases = [
    xdgHome("CONFIG"),
    ...searchPath("XDG_CONFIG_DIRS", "/etc"),
    pathVariable("XDG_RUNTIME_DIR") ?? [],
    xdgHome("DATA"),
    ...searchPath("XDG_DATA_DIRS", "/usr/local/share:/usr/share"),
  ];
  return [...new Set(bases.flat())].map((base) => joinPath(base, "user-tmpfiles.d"));
}
