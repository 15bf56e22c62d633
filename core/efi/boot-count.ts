// Boot counting (Boot Loader Specification): an entry's file name says how many tries it has left and has had.

import { Failure } from "../../native/failure.ts";
import { splitPath } from "../fs/path.ts";
import { loaderVariable, readTextVariable } from "./variables.ts";

export const BOOT_STATES = ["indeterminate", "good", "bad"] as const;

export type BootState = (typeof BOOT_STATES)[number];

/** The path that the entry has in each state, given the one that the boot loader left. */
export function countedPaths(reported: string): Record<BootState, string> {
  const path = reported.replaceAll("\\", "/");
  const [, stem, left = "", done = "0", suffix] = /^(\/.*)\+(\d+)(?:-(\d+))?(?![-\d])([^+/]*)$/s.exec(path) ?? [];
  if (stem === undefined || splitPath(path).includes(".."))
    throw new Failure(
      `Cannot use LoaderBootCountPath: '${reported}' is not an absolute path with a count such as +2-1`,
    );
  const bad = Number(done) === 0 ? "+0" : `+0-${BigInt(done)}`;
  return { indeterminate: path, good: `${stem}${suffix}`, bad: Number(left) === 0 ? path : `${stem}${bad}${suffix}` };
}

/** Undefined if this boot is not counted. */
export function pathsOfThisBoot(): Record<BootState, string> | undefined {
  const reported = readTextVariable(loaderVariable("LoaderBootCountPath"));
  return reported === undefined ? undefined : countedPaths(reported);
}
