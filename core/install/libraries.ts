// Which files of this machine an initrd or a bundle needs, so that the tools find every library in it.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { joinPath, parentPath } from "../fs/path.ts";
import { realPath } from "../fs/resolve.ts";
import type { LibraryFeature } from "../system/libraries.ts";
import { findLibrary, isMusl, linkedLibraries } from "../system/loader.ts";

/** Before 2.34, glibc opens this to read /etc/passwd. */
const NSS_FILES = "libnss_files.so.2";

/** OpenSSL opens these itself; libcryptsetup asks for the first, which has RIPEMD-160 and Whirlpool. */
const OPENSSL_PROVIDERS = ["ossl-modules/legacy.so", "ossl-modules/fips.so"];

export interface LibraryPlan {
  /** By the soname or the path that is asked for, the file of this machine, free of links. */
  files: Map<string, string>;
  leftOut: { feature: LibraryFeature; reason: string }[];
}

/** The loader prefers a build for this processor, and the copy may start on another. */
export function baselineBuild(path: string): string {
  const baseline = path.replace(/\/glibc-hwcaps\/[^/]+\//, "/");
  return canAccess(baseline, F_OK) ? baseline : path;
}

/** What the libraries need between them, or why one of them is of no use. */
function closureOf(names: readonly string[]): Map<string, string> | string {
  const closure = new Map<string, string>();
  for (const name of names) {
    const lookup = findLibrary(name);
    if (lookup.problem !== undefined) return `${name}: ${lookup.problem}`;
    for (const [soname, path] of lookup.needed) closure.set(soname, path);
  }
  return closure;
}

/** `extras` are further sonames or absolute paths, which must exist. */
export function planLibraries(features: readonly LibraryFeature[], extras: readonly string[]): LibraryPlan {
  const needed = linkedLibraries();
  const add = (names: readonly string[]): string | undefined => {
    const closure = closureOf(names);
    if (typeof closure === "string") return closure;
    for (const [name, path] of closure) needed.set(name, path);
    return undefined;
  };
  const leftOut = features.flatMap((feature) => {
    const reason = add(feature.sonames);
    return reason === undefined ? [] : { feature, reason };
  });
  const refusal = add(extras);
  if (refusal !== undefined) throw new Failure(`Cannot copy ${refusal}`);
  if (!isMusl()) add([NSS_FILES]);
  const openssl = needed.get("libcrypto.so.3");
  if (openssl !== undefined) {
    for (const provider of OPENSSL_PROVIDERS) add([joinPath(parentPath(realPath(baselineBuild(openssl))), provider)]);
  }
  return { files: new Map([...needed].map(([name, path]) => [name, realPath(baselineBuild(path))])), leftOut };
}
