// What a system's files say of it, and what it can serve as.

import { ELOOP, ENOENT, ENOTDIR, EOPNOTSUPP, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { getXattr } from "../../native/libc/files/attributes.ts";
import { ignoring, readEntries, reopen } from "../../native/libc/mod.ts";
import { readToEnd } from "../fs/read.ts";
import { openInRoot, type Resolved, resolvePath } from "../fs/resolve.ts";
import { parseBoolean } from "../text/boolean.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { parseEnvText } from "../text/env-file.ts";
import { NULL_ID128 } from "../text/id128.ts";

const ABSENT = [ENOENT, ENOTDIR, ELOOP];
const LARGEST_FILE = 1024 * 1024;
const LONGEST_HOSTNAME = 64;
const INIT_PROGRAMS = ["/usr/lib/systemd/systemd", "/lib/systemd/systemd", "/sbin/init"];

export type Fields = ReadonlyMap<string, string>;

export interface Metadata {
  hostname: string | undefined;
  machineId: string | undefined;
  machineInfo: Fields;
  osRelease: Fields;
  initrdRelease: Fields;
  sysextRelease: Fields;
  confextRelease: Fields;
  hasInit: boolean;
}

const find = (path: string, root: string): Resolved | undefined => ignoring(ABSENT, () => resolvePath(path, { root }));

/** Of the first of `paths` that is a regular file; a FIFO in an image must not hang the reader. */
function firstText(paths: readonly string[], root: string): string {
  for (const path of paths) {
    using found = find(path, root);
    if (found?.status.type !== "file") continue;
    using file = reopen(found.file, O_RDONLY);
    return decodeConfigText(readToEnd(file, LARGEST_FILE), file.path);
  }
  return "";
}

function hostnameIn(text: string): string | undefined {
  const line = text
    .split(/\r\n?|\n/)
    .map((each) => each.trim())
    .find((each) => each !== "" && !each.startsWith("#"));
  const cleaned = line?.replace(/[^A-Za-z\d.-]/g, "").replace(/^[.-]+|(?<=[.-])\.|(?<=\.)-+/g, "");
  return cleaned?.slice(0, LONGEST_HOSTNAME).replace(/[.-]$/, "") || undefined;
}

/** The file named after the image, with or without its version, or else the only one that is marked as fitting any name. */
function extensionRelease(base: string, { root, name }: { root: string; name: string }): string[] {
  const directory = `${base}/extension-release.d`;
  using listing = ignoring(ABSENT, () => openInRoot(directory, O_RDONLY | O_DIRECTORY, { root }));
  const lenient = (listing === undefined ? [] : readEntries(listing)).filter((entry) => {
    using found = entry.name.startsWith("extension-release.") ? find(`${directory}/${entry.name}`, root) : undefined;
    const strict = found && ignoring([EOPNOTSUPP], () => getXattr(found.file, "user.extension-release.strict"));
    return parseBoolean(strict?.toString() ?? "") === false;
  });
  const named = [name, name.replace(/[_+].*/s, "")].map((stem) => `extension-release.${stem}`);
  return [...named, ...(lenient.length === 1 ? lenient.map((entry) => entry.name) : [])].map(
    (file) => `${directory}/${file}`,
  );
}

/** `name` is the image's, without its suffix. */
export function readMetadata(root: string, name: string): Metadata {
  const fields = (...paths: string[]): Fields => parseEnvText(firstText(paths, root));
  const machineId = /^([\da-f]{32})\n/i.exec(firstText(["/etc/machine-id"], root))?.[1]?.toLowerCase();
  return {
    hostname: hostnameIn(firstText(["/etc/hostname"], root)),
    machineId: machineId === NULL_ID128 ? undefined : machineId,
    machineInfo: fields("/etc/machine-info"),
    osRelease: fields("/etc/os-release", "/usr/lib/os-release"),
    initrdRelease: fields("/etc/initrd-release", "/usr/lib/initrd-release"),
    sysextRelease: fields(...extensionRelease("/usr/lib", { root, name })),
    confextRelease: fields(...extensionRelease("/etc", { root, name })),
    hasInit: INIT_PROGRAMS.some((path) => {
      using found = find(path, root);
      return found !== undefined;
    }),
  };
}

/** Where an extension applies: "system", "initrd", "portable". None for an image that is no such extension. */
export function scopesOf(release: Fields, key: "SYSEXT_SCOPE" | "CONFEXT_SCOPE"): string[] {
  return release.size === 0 ? [] : (release.get(key) ?? "system portable").split(/\s+/);
}
