import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { readRulesFile, reportFindings, systemRulesFiles } from "../../core/udev/rules/files.ts";
import { lintRules } from "../../core/udev/rules/lint.ts";
import { parseRules } from "../../core/udev/rules/parse.ts";
import type { NameResolution } from "../../core/udev/rules/values.ts";
import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { ignoring, listDirectory } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { bold, paint } from "../shared/output/color.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { versionOption } from "./common.ts";
import { LOGGERS, resolveNamesOption, rootOption } from "./rules.ts";

interface Settings {
  names: NameResolution;
  root?: string | undefined;
  noSummary?: boolean;
  noStyle?: boolean;
}

export const table: OptionTable<Settings> = {
  name: "udevadm verify",
  summary: "Check rules files: the given ones, or all that udevd reads.",
  usage: ["[OPTION...] [FILE|DIRECTORY...]"],
  groups: [
    {
      title: "Options",
      options: [
        resolveNamesOption,
        rootOption,
        { long: "no-summary", help: "Do not count the files at the end", apply: (s) => (s.noSummary = true) },
        { long: "no-style", help: "Let matters of style pass", apply: (s) => (s.noStyle = true) },
        versionOption,
      ],
    },
  ],
};

/** The *.rules files of a directory; for anything else, itself. */
function filesAt(path: string): string[] {
  const entries = ignoring([ENOTDIR, ENOENT], () => listDirectory(path));
  if (entries === undefined) return [path];
  const names = entries.map(({ name }) => name).filter((name) => /^[^.].*\.rules$/s.test(name));
  return names.sort(compareBytes).map((name) => joinPath(absolutePath(path), name));
}

function passes(path: string, { root, names, noStyle }: Settings): boolean {
  const shownPath = root === undefined ? path : joinPath(root, path);
  try {
    const file = parseRules(readRulesFile(path, { root }), shownPath, names);
    const findings = [...file.findings, ...lintRules(file)];
    reportFindings(shownPath, findings, (severity, message) => LOGGERS[severity](message));
    return findings.every(({ severity }) => noStyle && severity === "style");
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.error(error.message);
    return false;
  }
}

export function run(args: string[]): number {
  const settings: Settings = { names: "early" };
  const operands = parseOptions(table, args, settings);
  const { root, noSummary } = settings;
  if (root !== undefined && operands.length > 0) throw new UsageError("Option --root cannot be combined with files");
  const paths = operands.length > 0 ? operands.flatMap(filesAt) : systemRulesFiles({ root });
  if (root !== undefined && paths.length === 0) throw new Failure(`Cannot verify ${root}: it has no rules files`);
  const failed = paths.filter((path) => !passes(path, settings)).length;
  if (!noSummary) {
    printLine(`\n${bold(`${paths.length} udev rules files have been checked.`)}\n  Success: ${paths.length - failed}`);
    printLine(failed > 0 ? paint("boldRed", `  Fail:    ${failed}`) : "  Fail:    0");
  }
  return failed > 0 ? 1 : 0;
}
