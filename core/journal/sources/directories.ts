// Where journald keeps its files, and which of them a reader means.

import { ELOOP, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { type DirectoryEntry, hasErrno, ignoring, listDirectory, SystemError } from "../../../native/libc/mod.ts";
import { explainedError } from "../../fs/access.ts";
import { joinPath } from "../../fs/path.ts";
import { realPath } from "../../fs/resolve.ts";
import { parseId128 } from "../../text/id128.ts";

export const RUNTIME_DIRECTORY = "/run/log/journal";
export const PERSISTENT_DIRECTORY = "/var/log/journal";

export const isRuntimePath = (path: string): boolean => `${path}/`.includes(`${RUNTIME_DIRECTORY}/`);

const LAST_SYSTEM_UID = 999;
const NOBODY = 65534;
const DYNAMIC_UIDS = [61184, 65519] as const;

export interface DirectoryChoice {
  /** One directory instead of the usual ones. */
  directory?: string | undefined;
  root?: string | undefined;
  /** Takes only this machine's persistent files, and no remote ones. */
  machineId?: string | undefined;
  /** "NAME", "+NAME" to add the default namespace, or "*". */
  namespace?: string | undefined;
  /** The kinds of file, as made by `fileKinds`; all by default. */
  kinds?: readonly string[] | undefined;
}

export interface Listing {
  directories: string[];
  files: string[];
  /** Directories that exist and could not be listed. */
  problems: SystemError[];
}

/** How the files of the system or of a user start. journald logs system users with the system. */
export function fileKinds({ system, uid }: { system: boolean; uid: number | undefined }): string[] | undefined {
  if (uid === undefined) return system ? ["system"] : undefined;
  const isSystemUser = uid <= LAST_SYSTEM_UID || uid === NOBODY || (uid >= DYNAMIC_UIDS[0] && uid <= DYNAMIC_UIDS[1]);
  return [`user-${uid}`, ...(system || isSystemUser ? ["system"] : [])];
}

/** The parts of a directory name "MACHINE-ID" or "MACHINE-ID.NAMESPACE". */
export function parseDirectoryName(name: string): { machineId: string; namespace: string | undefined } | undefined {
  const dot = name.indexOf(".");
  const machineId = parseId128(dot < 0 ? name : name.slice(0, dot));
  const namespace = dot < 0 ? undefined : name.slice(dot + 1);
  return machineId === undefined || namespace === "" ? undefined : { machineId, namespace };
}

function isChosenDirectory(name: string, choice: DirectoryChoice, isRuntime: boolean): boolean {
  const parts = parseDirectoryName(name);
  const { machineId, namespace } = choice;
  if (parts === undefined || (machineId !== undefined && !isRuntime && parts.machineId !== machineId)) return false;
  if (namespace === "*") return true;
  if (namespace?.startsWith("+")) return parts.namespace === undefined || parts.namespace === namespace.slice(1);
  return parts.namespace === namespace;
}

function isChosenFile({ name, type }: DirectoryEntry, { kinds }: DirectoryChoice): boolean {
  const stem = /^([^.].*)\.journal~?$/s.exec(name)?.[1];
  if (stem === undefined || (type !== undefined && type !== "file" && type !== "symlink")) return false;
  return kinds === undefined || kinds.some((kind) => stem === kind || stem.startsWith(`${kind}@`));
}

/** The directories that hold journal files, or directories of them named after machines. */
export function topDirectories({ directory, root, machineId }: DirectoryChoice): string[] {
  if (directory !== undefined) return [directory];
  const usual = [
    RUNTIME_DIRECTORY,
    PERSISTENT_DIRECTORY,
    ...(machineId === undefined ? [`${PERSISTENT_DIRECTORY}/remote`] : []),
  ];
  return usual.map((path) => joinPath(root ?? "", path));
}

/** Under a root, links are followed inside it. */
function confined(path: string, root: string | undefined): string | undefined {
  if (root === undefined) return path;
  return ignoring([ENOENT, ENOTDIR, ELOOP], () => joinPath(root, realPath(path.slice(root.length), { root })));
}

export function listJournals(choice: DirectoryChoice): Listing {
  const listing: Listing = { directories: [], files: [], problems: [] };

  function visit(wanted: string, depth: number, isRuntime: boolean): void {
    try {
      const path = confined(wanted, choice.root);
      if (path === undefined) return;
      const entries = listDirectory(path);
      listing.directories.push(path);
      for (const entry of entries) {
        const child = `${path.replace(/\/+$/, "")}/${entry.name}`;
        if (isChosenFile(entry, choice)) {
          const file = entry.type === "file" ? child : confined(child, choice.root);
          if (file !== undefined) listing.files.push(file);
        } else if (depth === 0 && isChosenDirectory(entry.name, choice, isRuntime)) visit(child, 1, isRuntime);
      }
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      const isOptional = hasErrno(error, ENOENT, ENOTDIR) && wanted !== choice.directory;
      if (!isOptional) listing.problems.push(explainedError(error, { subject: wanted }));
    }
  }

  for (const top of topDirectories(choice)) visit(top, 0, isRuntimePath(top));
  return listing;
}

/** The namespaces that these machines have directories for, sorted. */
export function listNamespaces(
  machineIds: readonly (string | undefined)[],
  { root }: { root?: string | undefined },
): string[] {
  const names = [RUNTIME_DIRECTORY, PERSISTENT_DIRECTORY].flatMap((top) => {
    const path = confined(joinPath(root ?? "", top), root);
    return (path === undefined ? undefined : ignoring([ENOENT], () => listDirectory(path))) ?? [];
  });
  const namespaces = names
    .filter(({ type }) => type !== "file")
    .map(({ name }) => parseDirectoryName(name))
    .flatMap((parts) =>
      parts?.namespace !== undefined && machineIds.includes(parts.machineId) ? [parts.namespace] : [],
    );
  return [...new Set(namespaces)].sort();
}
