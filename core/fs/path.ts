// Paths as text. Nothing here looks at the file system, and ".." is never resolved.

import { workingDirectory } from "../../native/libc/mod.ts";

/** The components of a path, without empty ones and ".". */
export function splitPath(path: string): string[] {
  return path.split("/").filter((component) => component !== "" && component !== ".");
}

/** Drops repeated and trailing slashes and "." components. */
export function simplifyPath(path: string): string {
  const joined = splitPath(path).join("/");
  return path.startsWith("/") ? `/${joined}` : joined || ".";
}

/** Joins and simplifies; an absolute later part is appended too, which is how a root is prefixed. */
export function joinPath(...parts: string[]): string {
  return simplifyPath(parts.filter((part) => part !== "").join("/"));
}

export function absolutePath(path: string): string {
  return path.startsWith("/") ? simplifyPath(path) : joinPath(workingDirectory(), path);
}

export function baseName(path: string): string {
  return splitPath(path).at(-1) ?? "";
}

export function parentPath(path: string): string {
  return joinPath(path.startsWith("/") ? "/" : ".", ...splitPath(path).slice(0, -1));
}

/** The rest of `path` below `directory` ("" for the directory itself), or undefined if it is elsewhere. */
export function pathBelow(directory: string, path: string): string | undefined {
  if (directory.startsWith("/") !== path.startsWith("/")) return undefined;
  const prefix = splitPath(directory);
  const components = splitPath(path);
  if (!prefix.every((component, index) => components[index] === component)) return undefined;
  return components.slice(prefix.length).join("/");
}

/** Whether `name` can be one entry of a directory. */
export function isFileName(name: string): boolean {
  return name !== "" && name !== "." && name !== ".." && !/[/\0]/.test(name) && Buffer.byteLength(name) <= 255;
}
