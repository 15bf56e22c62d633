// The one root-aware path resolver. It walks a component at a time on descriptors, so neither ".." nor a
// symbolic link leads out of the root.

import { EEXIST, ELOOP, ENOENT, ENOTDIR, O_DIRECTORY, O_NOFOLLOW, O_PATH } from "../../native/libc/abi.ts";
import {
  type Descriptor,
  type FileStatus,
  fstat,
  hasErrno,
  ignoring,
  makeDirectory,
  open,
  readLink,
  reopen,
  SystemError,
} from "../../native/libc/mod.ts";
import { absolutePath, joinPath, splitPath } from "./path.ts";

/** The kernel's own limit. */
const MAX_SYMLINKS = 40;

export interface Rooted {
  /** The directory that stands for "/". */
  root?: string | undefined;
}

export interface Step {
  file: Descriptor;
  status: FileStatus;
}

export interface ResolveOptions extends Rooted {
  /** With false, a symbolic link in the last component is returned itself. */
  follow?: boolean;
  /** Creates missing components as directories with this mode. */
  createDirectories?: number;
  /** Sees every move of the walk, links included, and may throw to refuse it. */
  onStep?: (from: Step, to: Step) => void;
}

/** An O_PATH descriptor of the file that a path leads to. */
export interface Resolved extends Step, Disposable {
  /** Absolute, free of links, and as seen from inside the root. */
  path: string;
}

function stepTo(name: string, at?: Descriptor): Step {
  const file = at === undefined ? open(name, O_PATH | O_DIRECTORY) : open(name, O_PATH | O_NOFOLLOW, { at });
  return { file, status: fstat(file) };
}

function stepOrCreate(name: string, at: Descriptor, mode: number | undefined): Step {
  try {
    return stepTo(name, at);
  } catch (error) {
    if (mode === undefined || !hasErrno(error, ENOENT)) throw error;
    ignoring([EEXIST], () => makeDirectory(name, { at, mode }));
    return stepTo(name, at);
  }
}

/** A relative `path` starts at the root if there is one, else at the working directory. */
export function resolvePath(path: string, options: ResolveOptions = {}): Resolved {
  const { root, follow = true, onStep } = options;
  const pending = splitPath(root === undefined ? absolutePath(path) : path).reverse();
  // Every directory on the way stays open: ".." then cannot be redirected by a rename.
  const trail = [stepTo(root ?? "/")];
  const names: string[] = [];
  const here = (): Step => trail.at(-1) as Step;
  const climbTo = (depth: number, from: Step): void => {
    onStep?.(from, trail[depth] as Step);
    for (const step of trail.splice(depth + 1)) step.file.close();
    names.length = depth;
  };

  try {
    let links = 0;
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      const from = here();
      if (from.status.type !== "directory") throw new SystemError(ENOTDIR, "open", joinPath(root ?? "", path));
      if (name === "..") {
        climbTo(Math.max(names.length - 1, 0), from);
        continue;
      }
      const step = stepOrCreate(name, from.file, options.createDirectories);
      trail.push(step);
      names.push(name);
      onStep?.(from, step);
      if (step.status.type !== "symlink" || (!follow && pending.length === 0)) continue;

      if (++links > MAX_SYMLINKS) throw new SystemError(ELOOP, "open", joinPath(root ?? "", path));
      const target = readLink("", { at: step.file });
      pending.push(...splitPath(target).reverse());
      climbTo(target.startsWith("/") ? 0 : names.length - 1, step);
    }
    const { file, status } = trail.pop() as Step;
    return { file, status, path: `/${names.join("/")}`, [Symbol.dispose]: () => file.close() };
  } finally {
    for (const step of trail) step.file.close();
  }
}

/** Opens an existing file, following links inside the root. */
export function openInRoot(path: string, flags: number, { root }: Rooted = {}): Descriptor {
  if (root === undefined) return open(path, flags);
  using resolved = resolvePath(path, { root });
  return reopen(resolved.file, flags);
}

/** The absolute path, free of links, that `path` leads to, as seen from inside the root. */
export function realPath(path: string, options: Rooted = {}): string {
  using resolved = resolvePath(path, options);
  return resolved.path;
}
