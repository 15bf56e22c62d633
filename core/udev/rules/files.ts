import { Failure } from "../../../native/failure.ts";
import { ELOOP, ENOENT, ENOTDIR, O_PATH } from "../../../native/libc/abi.ts";
import { tryReadLink } from "../../../native/libc/files/quiet-read.ts";
import { fstat, ignoring } from "../../../native/libc/mod.ts";
import { configDirectories, isMaskLink, listDropIns } from "../../fs/drop-ins.ts";
import { readFile } from "../../fs/read.ts";
import { openInRoot, type Rooted } from "../../fs/resolve.ts";
import { type Finding, parseRules, type RulesFile } from "./parse.ts";
import type { Report } from "./syntax.ts";
import type { NameResolution } from "./values.ts";

/** The last is for systems whose /lib is no link to /usr/lib. */
export const RULES_DIRECTORIES = [...configDirectories("udev/rules.d"), "/lib/udev/rules.d"];

function isDirectory(path: string, { root }: Rooted): boolean {
  using found = ignoring([ENOENT, ENOTDIR, ELOOP], () => openInRoot(path, O_PATH, { root }));
  return found !== undefined && fstat(found).type === "directory";
}

/** The files that udevd reads, in its order and as seen from inside the root; masks are among them. */
export function systemRulesFiles({ root }: Rooted = {}): string[] {
  return listDropIns(RULES_DIRECTORIES, ".rules", { root })
    .map(({ path }) => path)
    .filter((path) => !isDirectory(path, { root }));
}

/** A link to /dev/null is empty, even in an image that has no /dev. */
export function readRulesFile(path: string, { root }: Rooted = {}): Buffer {
  return (root !== undefined || tryReadLink(path) !== undefined) && ignoring([ENOENT], () => isMaskLink(path, { root }))
    ? Buffer.alloc(0)
    : readFile(path, { root });
}

export function reportFindings(path: string, findings: readonly Finding[], report: Report): void {
  for (const { line, severity, message } of findings.toSorted((a, b) => a.line - b.line)) {
    report(severity, `${path}:${line}: ${severity}: ${message}`);
  }
}

/** Reports all but matters of style, and leaves out a file that cannot be read. */
export function loadSystemRules(names: NameResolution, report: Report): RulesFile[] {
  return systemRulesFiles().flatMap((path) => {
    try {
      const file = parseRules(readRulesFile(path), path, names);
      const faults = file.findings.filter(({ severity }) => severity !== "style");
      reportFindings(path, faults, report);
      return [file];
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      report("warning", error.message);
      return [];
    }
  });
}
