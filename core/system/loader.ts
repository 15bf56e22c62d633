// Asks the dynamic loader where libraries are, as ldd does. No code of theirs runs.

import { decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { environment, pipe } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { ownExecutable } from "../../native/libc/self.ts";
import { ElfFile } from "../elf/file.ts";
import { baseName } from "../fs/path.ts";
import { readToEnd } from "../fs/read.ts";
import { realPath } from "../fs/resolve.ts";

export interface Listing {
  /** Paths by the name that was asked for: a soname, or the path itself, as for the loader. */
  found: Map<string, string>;
  missing: string[];
}

const MUSL_ABSENCE = /^Error (?:loading shared library|relocating .*?:) (\S+): /;

const loaders = new Map<string, string>();

function loaderOf(executable: string): string {
  return loaders.getOrInsertComputed(executable, () => {
    using elf = new ElfFile(executable);
    return elf.interpreter();
  });
}

/** The path under which the executable asks for its dynamic loader. */
export const ownLoader = (): string => loaderOf(ownExecutable());

/** musl's loader is its libc too. */
export const isMusl = (executable = ownExecutable()): boolean => baseName(loaderOf(executable)).startsWith("ld-musl-");

/** Reads what glibc's loader prints under LD_TRACE_LOADED_OBJECTS, and musl's with --list. */
export function parseListing(text: string): Listing {
  const listing: Listing = { found: new Map(), missing: [] };
  for (const line of text.split("\n")) {
    const [, absent] = /^\t(\S+) => not found$/.exec(line) ?? MUSL_ABSENCE.exec(line) ?? [];
    const [, name, path] = /^\t(?:(\S+) => )?(.*\/.*) \(0x[\da-f]+\)$/.exec(line) ?? [];
    if (absent !== undefined && !listing.missing.includes(absent)) listing.missing.push(absent);
    if (path !== undefined) listing.found.set(name ?? path, path);
  }
  return listing;
}

function trace(preload: string): string {
  const { reader, writer } = pipe("the dynamic loader's listing");
  using _ = reader;
  const env = { ...environment(), LD_TRACE_LOADED_OBJECTS: "1", LD_PRELOAD: preload };
  const command = isMusl() ? [ownLoader(), "--list", realPath(ownExecutable())] : [ownExecutable()];
  const start = () => {
    using output = writer;
    return spawn(command, { env, stdout: output, stderr: output });
  };
  const child = start();
  const text = decodeBytes(readToEnd(reader));
  child.wait();
  return text;
}

/** Without libc.so.6 and the other names that musl's loader answers to itself. */
function listingOf(text: string): Listing {
  const { found, missing } = parseListing(text);
  return { found: new Map([...found].filter(([name, path]) => path !== ownLoader() || name === path)), missing };
}

/** The loader and the libraries that the executable is linked against. */
export function linkedLibraries(): Map<string, string> {
  const text = trace("");
  const { found } = listingOf(text);
  if (!found.has(ownLoader())) throw new Failure(`Cannot list the executable's libraries: ${text.trim()}`);
  return found;
}

export const libcPath = (): string => linkedLibraries().get("libc.so.6") ?? ownLoader();

export type Lookup = { path: string; needed: Map<string, string>; problem?: undefined } | { problem: string };

/** `needed` has the library itself, all that it is linked against, and linkedLibraries(). */
export function findLibrary(name: string): Lookup {
  if (/[ :]/.test(name)) return { problem: "the loader takes no name with a blank or a colon" };
  const text = trace(name);
  const { found, missing } = listingOf(text);
  const path = found.get(name);
  if (missing.length > 0) return { problem: `it needs ${missing.join(" and ")}, which cannot be found` };
  if (path !== undefined) return { path, needed: found };
  if (isMusl()) return { problem: "it is not installed" };
  const [, reason = text.trim()] = /cannot be preloaded \((.*)\)/.exec(text) ?? [];
  return { problem: reason.startsWith("cannot open") ? "it is not installed" : reason };
}
