// Boot loader binaries: those that could be installed, and those on the ESP.

import { decodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, fstat, ignoring, readEntries, type Timestamp } from "../../native/libc/mod.ts";
import { joinPath } from "../fs/path.ts";
import { readToEnd } from "../fs/read.ts";
import { openInRoot, type Rooted } from "../fs/resolve.ts";
import { isUnfinished } from "./changes.ts";
import type { InstallSource } from "./choices.ts";
import { ABSENT, filesIn, namesIn, openFile } from "./files.ts";
import { NotFoundError, type Partition } from "./partitions.ts";

const SOURCE_DIRECTORY = "/usr/lib/systemd/boot/efi";
export const LOADER_DIRECTORY = "/EFI/systemd";
/** Where the firmware looks when it has no boot option. Any system on the disk may have put its loader there. */
export const FALLBACK_DIRECTORY = "/EFI/BOOT";
/** Added to the name of another system's fallback loader while ours stands in its place. */
export const DISPLACED_SUFFIX = ".displaced";

export interface SourceBinary {
  path: string;
  /** Its name on the ESP, which never ends in ".signed". */
  name: string;
  content: Buffer;
  modified: Timestamp;
}

/** A fallback "loader" can be a whole UKI; no boot loader that has a marker comes near this. */
const MAX_LOADER_SIZE = 64 * 1024 * 1024;
const MARKER_START = "#### LoaderInfo: ";
const MARKER_END = " ####";
const MAX_MARKER_LENGTH = 256;

/** The name and version that a loader carries, such as "systemd-boot 257". */
export function loaderInfo(content: Buffer): string | undefined {
  const at = content.indexOf(MARKER_START);
  if (at < 0) return undefined;
  const rest = content.subarray(at + MARKER_START.length, at + MARKER_START.length + MAX_MARKER_LENGTH);
  const end = rest.indexOf(MARKER_END);
  return end < 0 ? undefined : decodeBytes(rest, 0, end);
}

export function readLoaderInfo(file: Descriptor): string | undefined {
  return fstat(file).size > MAX_LOADER_SIZE ? undefined : loaderInfo(readToEnd(file, MAX_LOADER_SIZE));
}

export function splitLoaderInfo(info: string | undefined): { product: string; version: string } {
  const [product = "", ...version] = (info ?? "").split(" ");
  return { product, version: version.join(" ") };
}

export function installedLoaders(esp: Partition, directory: string): { path: string; info: string | undefined }[] {
  return filesIn(esp, directory, ".efi").map((path) => {
    using file = openFile(esp, path);
    return { path, info: readLoaderInfo(file) };
  });
}

export function isInstalled(esp: Partition): boolean {
  return namesIn(esp, LOADER_DIRECTORY).some((name) => !isUnfinished(name));
}

function binariesIn(root: string | undefined, suffix: string): SourceBinary[] {
  using directory = ignoring(ABSENT, () => openInRoot(SOURCE_DIRECTORY, O_RDONLY | O_DIRECTORY, { root }));
  const present = directory === undefined ? [] : readEntries(directory).map(({ name }) => name);
  const names = new Set(present.map((name) => name.replace(/\.signed$/, "")));
  return [...names]
    .filter((name) => !name.startsWith(".") && name.toLowerCase().endsWith(suffix))
    .map((name) => {
      const path = joinPath(SOURCE_DIRECTORY, present.includes(`${name}.signed`) ? `${name}.signed` : name);
      using file = openInRoot(path, O_RDONLY, { root });
      const content = readToEnd(file, MAX_LOADER_SIZE);
      if (content.length === 0) throw new Failure(`Cannot install ${joinPath(root ?? "", path)}: it is empty`);
      return { path: joinPath(root ?? "", path), name, content, modified: fstat(file).modified };
    });
}

/** The binaries for one architecture, or for all. A signed one is preferred to the plain one beside it. */
export function findBinaries(
  options: Rooted & { source: InstallSource; architecture: string | undefined },
): SourceBinary[] {
  const { root, source, architecture = "" } = options;
  const roots = new Set({ auto: [root, undefined], image: [root], host: [undefined] }[source]);
  for (const candidate of roots) {
    const binaries = binariesIn(candidate, `${architecture}.efi`);
    if (binaries.length > 0) return binaries;
  }
  const places = [...roots].map((candidate) => joinPath(candidate ?? "", SOURCE_DIRECTORY)).join(" or ");
  throw new NotFoundError(`Cannot find systemd-boot: there is no *${architecture}.efi in ${places}`);
}
