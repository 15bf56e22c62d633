// Finding the EFI System Partition (ESP) and the Extended Boot Loader partition (XBOOTLDR).

import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_DIRECTORY, O_PATH } from "../../native/libc/abi.ts";
import { MSDOS_SUPER_MAGIC } from "../../native/libc/devices/block.abi.ts";
import {
  type Descriptor,
  fileSystemStatus,
  fstat,
  getEnv,
  hasErrno,
  ignoring,
  isSameDevice,
  isSameFile,
  open,
  stat,
} from "../../native/libc/mod.ts";
import { type PartitionEntry, partitionEntry } from "../block/partition.ts";
import { fileSystemDevices } from "../block/stack.ts";
import { isMountRoot } from "../fs/mounts.ts";
import { joinPath, parentPath } from "../fs/path.ts";
import { type Rooted, realPath } from "../fs/resolve.ts";
import { isInContainer } from "../system/container.ts";
import { getEnvBoolean } from "../text/boolean.ts";

export type Role = "esp" | "xbootldr";

export interface Partition {
  role: Role;
  /** Where it is mounted, with the root in front. */
  path: string;
  /** Known only if the partition table was checked and is a GPT. */
  uuid?: string | undefined;
}

export interface BootPartitions {
  esp?: Partition | undefined;
  xbootldr?: Partition | undefined;
}

/** By mount point: the table entries of an image's partitions, whose loop devices do not tell. */
export type KnownEntries = ReadonlyMap<string, Pick<PartitionEntry, "scheme" | "type" | "uuid">>;

/** None of the usual places holds what is needed; --graceful forgives that. */
export class NotFoundError extends Failure {}

/** A directory is not what its role needs; the message says only why. */
class Mismatch extends Failure {}

const ROLES = {
  esp: {
    name: "the EFI System Partition",
    places: ["/efi", "/boot", "/boot/efi"],
    types: ["c12a7328-f81f-11d2-ba4b-00a0c93ec93b"],
    pathVariable: "SYSTEMD_ESP_PATH",
    relaxVariable: "SYSTEMD_RELAX_ESP_CHECKS",
  },
  xbootldr: {
    name: "the Extended Boot Loader partition",
    places: ["/boot"],
    types: ["bc13c2ff-59e6-4262-a352-b275fd6f7172", "0xea"],
    pathVariable: "SYSTEMD_XBOOTLDR_PATH",
    relaxVariable: "SYSTEMD_RELAX_XBOOTLDR_CHECKS",
  },
};

/** O_DIRECTORY sets off an automount, which is how these partitions are often mounted. */
const openTop = (path: string): Descriptor => open(path, O_PATH | O_DIRECTORY);

function entryBelow(top: Descriptor): ReturnType<typeof partitionEntry> {
  const [device, another] = fileSystemDevices(top);
  return device === undefined || another !== undefined ? "none" : partitionEntry(device);
}

/** The partition's entry in a GPT, if it has one; also for a partition that was taken on trust. */
export function gptEntryOf(partition: Partition): PartitionEntry | undefined {
  using top = openTop(partition.path);
  const entry = isMountPoint(top) ? entryBelow(top) : "none";
  return typeof entry === "object" && entry.scheme === "gpt" ? entry : undefined;
}

function isMountPoint(top: Descriptor): boolean {
  return isMountRoot(top) || !isSameDevice(fstat(top).device, stat(parentPath(top.path)).device);
}

/** Any directory will do. */
export function trustedPartition(role: Role, { root, path }: Rooted & { path: string }): Partition {
  using top = openTop(joinPath(root ?? "", realPath(path, { root })));
  return { role, path: top.path };
}

function verified({ role, path }: Partition, known: KnownEntries | undefined): Partition {
  const { types, relaxVariable } = ROLES[role];
  const isRelaxed = getEnvBoolean(relaxVariable) ?? false;
  using top = openTop(path);
  if (!isMountPoint(top)) throw new Mismatch("it is not a mount point");
  if (role === "esp" && !isRelaxed && fileSystemStatus(top).magic !== MSDOS_SUPER_MAGIC) {
    throw new Mismatch(`it is not a FAT file system (${relaxVariable}=1 allows that)`);
  }
  const entry = isRelaxed ? "unreadable" : (known?.get(path) ?? (isInContainer() ? "unreadable" : entryBelow(top)));
  if (entry === "unreadable") return { role, path };
  if (entry === "none") throw new Mismatch(`it is not on a partition (${relaxVariable}=1 allows that)`);
  if (!types.includes(entry.type)) {
    throw new Mismatch(`its partition type is ${entry.type}, not ${types[0]} (${relaxVariable}=1 allows that)`);
  }
  return { role, path, uuid: entry.scheme === "gpt" ? entry.uuid : undefined };
}

/** At `path` if given, else where the role's environment variable says, unchecked, else in the usual places. */
export function findPartition(
  role: Role,
  { root, path, known }: Rooted & { path?: string | undefined; known?: KnownEntries | undefined },
): Partition {
  const { name, places, pathVariable } = ROLES[role];

  const trusted = path === undefined ? getEnv(pathVariable) : undefined;
  if (trusted !== undefined && !trusted.startsWith("/")) {
    throw new Failure(`Cannot use ${pathVariable}='${trusted}': it is not an absolute path`);
  }
  const chosen = path ?? trusted;
  const reasons: string[] = [];
  for (const place of chosen === undefined ? places : [chosen]) {
    try {
      const partition = trustedPartition(role, { root, path: place });
      return trusted === undefined ? verified(partition, known) : partition;
    } catch (error) {
      if (!(error instanceof Mismatch) && !hasErrno(error, ENOENT, ENOTDIR)) throw error;
      const reason = error instanceof Mismatch ? error.message : error.message.replace(/^.*: /s, "");
      const shown = joinPath(root ?? "", place);
      if (chosen !== undefined) throw new Failure(`Cannot use ${shown} as ${name}: ${reason}`);
      reasons.push(`${shown}: ${reason}`);
    }
  }
  throw new NotFoundError(`Cannot find ${name}; mount it, or name it with --esp-path. ${reasons.join("; ")}`);
}

/** In a tree that is yet to become an image, a partition is a directory that has boot files in it. */
export function stagedPartition(
  role: Role,
  { root, path }: Rooted & { path?: string | undefined },
): Partition | undefined {
  const named = path ?? getEnv(ROLES[role].pathVariable);
  const holdsBootFiles = (place: string): boolean =>
    ["EFI", "loader"].some((name) => ignoring([ENOENT, ENOTDIR], () => realPath(`${place}/${name}`, { root })));
  // Where both have such files, /boot/efi is the ESP and /boot is XBOOTLDR.
  const places = ROLES[role].places.toSorted((a, b) => Number(a === "/boot") - Number(b === "/boot"));
  const place = named ?? places.find(holdsBootFiles);
  return place === undefined ? undefined : trustedPartition(role, { root, path: place });
}

/** The ESP, then XBOOTLDR unless it is the same directory. */
export function distinctPartitions({ esp, xbootldr }: BootPartitions): Partition[] {
  if (esp !== undefined && xbootldr !== undefined && isSameFile(stat(esp.path), stat(xbootldr.path))) return [esp];
  return [esp, xbootldr].filter((partition) => partition !== undefined);
}
