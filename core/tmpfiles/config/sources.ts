// Which files make up the configuration, and in which order.

import { compareBytes, encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { ENOENT, O_NONBLOCK, O_RDONLY } from "../../../native/libc/abi.ts";
import { ignoring, STDIN } from "../../../native/libc/mod.ts";
import { configDirectories, isMaskLink, listDropIns } from "../../fs/drop-ins.ts";
import { baseName, joinPath, pathBelow, simplifyPath } from "../../fs/path.ts";
import { readFile, readToEnd } from "../../fs/read.ts";
import { openInRoot } from "../../fs/resolve.ts";
import { credentialPath, readCredential } from "../../system/credentials.ts";
import type { Scope } from "../../system/specifiers.ts";
import { userConfigDirectories } from "../../system/user-directories.ts";

export interface Source {
  /** For messages; with the root in front. */
  name: string;
  /** Asked for on the command line: if it cannot be used, nothing is done. */
  required: boolean;
  read(): Buffer;
  /** Files of the same name in weaker directories. */
  hides: Source[];
}

export interface SourceOptions extends Scope {
  /** Files, or with `inline` the lines themselves. */
  operands: readonly string[];
  inline: boolean;
  /** The file whose place the operands take. */
  replace: string | undefined;
}

const EXTRA_CREDENTIAL = "tmpfiles.extra";

function searchDirectories({ forUser }: Scope): string[] {
  return forUser ? userConfigDirectories() : configDirectories("tmpfiles.d");
}

function installedSource(path: string, root: string | undefined): Source {
  const read = (): Buffer => {
    if (isMaskLink(path, { root })) return Buffer.alloc(0);
    // A FIFO among the files must not hang the boot.
    using file = openInRoot(path, O_RDONLY | O_NONBLOCK, { root });
    return readToEnd(file);
  };
  return { name: joinPath(root ?? "", path), required: false, read, hides: [] };
}

function givenSource(name: string, read: () => Buffer): Source {
  return { name, required: true, read, hides: [] };
}

function namedSource(operand: string, scope: Scope): Source {
  if (operand === "-") return givenSource("<stdin>", () => readToEnd(STDIN));
  if (operand.includes("/")) return givenSource(operand, () => readFile(operand));
  const directories = searchDirectories(scope);
  const [found, ...hides] = directories
    .map((directory) => installedSource(joinPath(directory, operand), scope.root))
    .filter((source) => ignoring([ENOENT], source.read) !== undefined);
  if (found !== undefined) return { ...found, required: true, hides };
  const searched = directories.map((directory) => joinPath(scope.root ?? "", directory)).join(", ");
  throw new Failure(`Cannot find ${operand} in ${searched}: No such file or directory`);
}

function operandSources(options: SourceOptions): Source[] {
  const { operands, inline } = options;
  if (!inline) return operands.map((operand) => namedSource(operand, options));
  if (operands.some((line) => /[\r\n]/.test(line))) throw new Failure("With --inline, each argument is a single line");
  return [givenSource("(argument)", () => encodeBytes(operands.join("\n")))];
}

/** The files of the configuration directories, with the operands in the place of `replace`. */
export function installedSources(options: SourceOptions): Source[] {
  const { root, replace } = options;
  const directories = searchDirectories(options);
  const files = listDropIns(directories, ".conf", { root });
  const slots = files.map(({ name, path, hides }) => ({
    name,
    sources: [{ ...installedSource(path, root), hides: hides.map((hidden) => installedSource(hidden, root)) }],
  }));
  if (replace === undefined) return slots.flatMap(({ sources }) => sources);

  const name = baseName(replace);
  const rank = (path: string): number =>
    [...directories, "/"].findIndex((directory) => pathBelow(directory, path) !== undefined);
  const isOutranked = files.some(
    (file) => file.name === name && file.path !== simplifyPath(replace) && rank(file.path) <= rank(replace),
  );
  return (
    isOutranked ? slots : [...slots.filter((slot) => slot.name !== name), { name, sources: operandSources(options) }]
  )
    .sort((a, b) => compareBytes(a.name, b.name))
    .flatMap(({ sources }) => sources);
}

export function listSources(options: SourceOptions): Source[] {
  const onlyOperands = options.operands.length > 0 && options.replace === undefined;
  const sources = onlyOperands ? operandSources(options) : installedSources(options);
  const name = credentialPath(EXTRA_CREDENTIAL);
  if (name === undefined) return sources;
  const read = (): Buffer => readCredential(EXTRA_CREDENTIAL) ?? Buffer.alloc(0);
  return [...sources, { name, required: false, read, hides: [] }];
}
