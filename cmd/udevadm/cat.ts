// `udevadm cat` of systemd 258.

import { configDirectories, isMaskLink, listDropIns } from "../../core/fs/drop-ins.ts";
import { absolutePath, joinPath } from "../../core/fs/path.ts";
import { type Rooted, realPath, resolvePath } from "../../core/fs/resolve.ts";
import { configLines } from "../../core/text/config-text.ts";
import { RULES_DIRECTORIES, readRulesFile } from "../../core/udev/rules/files.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR } from "../../native/libc/abi.ts";
import { type FileType, ignoring } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { paint } from "../shared/output/color.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { shown, versionOption } from "./common.ts";
import { rootOption } from "./rules.ts";

interface Settings extends Rooted {
  isBrief?: boolean;
  showsConfig?: boolean;
}

export const table: OptionTable<Settings> = {
  name: "udevadm cat",
  summary: "Show rules files: the given ones, or all that udevd reads.",
  usage: ["[OPTION...] [NAME|FILE|DIRECTORY...]"],
  groups: [
    {
      title: "Options",
      options: [
        rootOption,
        { long: "tldr", help: "Leave out comments and blank lines", apply: (s) => (s.isBrief = true) },
        { long: "config", help: "Show udev.conf and its drop-ins instead", apply: (s) => (s.showsConfig = true) },
        versionOption,
      ],
    },
  ],
};

function typeAt(path: string, { root, follow }: Rooted & { follow: boolean }): FileType | undefined {
  using found = ignoring([ENOENT, ENOTDIR], () => resolvePath(path, { root, follow }));
  return found?.status.type;
}

function firstPresent(directories: readonly string[], name: string, { root }: Rooted): string | undefined {
  return directories
    .map((directory) => joinPath(directory, name))
    .find((path) => typeAt(path, { root, follow: false }));
}

/** A file that was only found in a directory costs a warning if it is none, and not the other files. */
function isUsable(path: string, { root }: Rooted): boolean {
  const type = isMaskLink(path, { root }) ? "file" : typeAt(path, { root, follow: true });
  if (type === undefined) log.warn(`Skipping ${joinPath(root ?? "", path)}: it is a link to nothing`);
  return type !== undefined && type !== "directory";
}

/** Of the files of one name, the first that is usable. */
function usableFiles(directories: readonly string[], suffix: string, { root }: Rooted): string[] {
  return listDropIns(directories, suffix, { root }).flatMap(
    ({ path, hides }) => [path, ...hides].find((candidate) => isUsable(candidate, { root })) ?? [],
  );
}

function filesNamed(name: string, { root }: Rooted): string[] {
  const fileName = name.endsWith(".rules") ? name : `${name}.rules`;
  const installed = name.includes("/") ? undefined : firstPresent(RULES_DIRECTORIES, fileName, { root });
  if (installed !== undefined) return [installed];
  const path = root === undefined ? absolutePath(name) : joinPath("/", name);
  if (typeAt(path, { root, follow: true }) !== "directory") return [path];
  return usableFiles([realPath(path, { root })], ".rules", { root });
}

function configFiles({ root }: Rooted): string[] {
  const main = firstPresent(configDirectories("udev"), "udev.conf", { root });
  const dropIns = usableFiles(configDirectories("udev/udev.conf.d"), ".conf", { root });
  return [...(main === undefined ? [] : [main]), ...dropIns];
}

function printFile(path: string, content: Buffer, { isBrief }: Settings): void {
  printLine(paint("boldBlue", `# ${shown(path)}`));
  for (const line of configLines(content, path)) {
    const isComment = /^[ \t]*[#;]/.test(line);
    if (isBrief && (isComment || line.trim() === "")) continue;
    const text = line.split("\t").map(shown).join("\t");
    printLine(isComment ? paint("grey", text) : text);
  }
}

export function run(args: string[]): number {
  const settings: Settings = {};
  const names = parseOptions(table, args, settings);
  const { root, showsConfig } = settings;
  if (showsConfig && names.length > 0) throw new UsageError("Option --config cannot be combined with files");
  const named = names.flatMap((name) => filesNamed(name, { root }));
  const paths = showsConfig
    ? configFiles({ root })
    : names.length > 0
      ? named
      : usableFiles(RULES_DIRECTORIES, ".rules", { root });
  if (paths.length === 0 && !showsConfig && (root !== undefined || names.length > 0)) {
    throw new Failure(`Cannot show ${names.join(" ") || root}: it has no rules files`);
  }
  const files = paths.map((path) => ({ path: joinPath(root ?? "", path), content: readRulesFile(path, { root }) }));
  let isFirst = true;
  for (const { path, content } of files) {
    if (content.length === 0) {
      (names.length > 0 ? log.warn : log.debug)(`${path} is masked or empty`);
      continue;
    }
    if (!isFirst) printLine();
    printFile(path, content, settings);
    isFirst = false;
  }
  return 0;
}
