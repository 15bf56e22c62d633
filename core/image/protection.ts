// From a partition to the device that holds its file system: decrypted, checked by dm-verity, or as it is.

import { probeValues } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import type { LoopDevice } from "./loop.ts";
import { openEncrypted, openVerified, type Unlock } from "./mapping.ts";
import type { Image } from "./open.ts";
import { refusal, type Volume } from "./partitions.ts";
import { permissionsFor } from "./policy.ts";
import { parseRootHash, type SystemRole } from "./types.ts";
import { type RootHash, withEmbedded } from "./verity.ts";

export interface ProtectionOptions {
  /** Needed if a partition is encrypted. */
  unlock?: Unlock | undefined;
  /** Off for a look at the image that needs no device-mapper. */
  checksVerity: boolean;
  /** Whether discards pass through dm-crypt. */
  allowsDiscards?: boolean | undefined;
  notice(message: string): void;
}

export interface Contents extends Disposable {
  device: Descriptor;
  type: string | undefined;
  /** Set if dm-verity checks what is read. */
  checkedAgainst?: string | undefined;
}

/** What is known of the root hash of root or usr, with only the partitions that the policy lets be used. */
export function rootHashOf(image: Image, role: SystemRole): RootHash {
  return withEmbedded(image.verity[role], {
    image: image.file,
    partition: image.volumes.get(`${role}-verity-sig`)?.partition,
  });
}

/** Where the policy demands verity and no hash is given, the image's own serves: it still shows up a changed block. */
function ownRootHash(image: Image, role: SystemRole): RootHash {
  const [data = "", tree = ""] = [role, `${role}-verity` as const].map(
    (part) => image.volumes.get(part)?.partition?.uuid,
  );
  return { hash: parseRootHash((data + tree).replaceAll("-", "")), origin: "the partitions' UUIDs" };
}

/** Undefined if the volume is used unchecked. */
function chooseCheck(
  image: Image,
  volume: Volume,
  { notice }: ProtectionOptions,
): (RootHash & { hash: Buffer }) | undefined {
  const { role, name } = volume;
  if (role !== "root" && role !== "usr") return undefined;
  const allowed = permissionsFor(image.policy, role);
  const known = rootHashOf(image, role);
  if (image.verity.tree === undefined && !image.volumes.has(`${role}-verity`)) {
    const complaint = `${known.origin} gives a root hash, but there is no hash tree`;
    if (known.isDemanded) throw new Failure(`${complaint}; name one with --verity-data`);
    if (known.hash !== undefined) notice(`${image.file.path} is not checked: ${complaint}`);
    return undefined;
  }
  const signature = getEnvBoolean("SYSTEMD_DISSECT_VERITY_SIGNATURE") === false ? undefined : known.signature;
  if (signature === undefined && !allowed.has("verity") && !allowed.has("unprotected"))
    throw new Failure("the image policy demands a signature, and none is to be checked");
  const { hash, origin } = known.hash !== undefined || allowed.has("unprotected") ? known : ownRootHash(image, role);
  if (hash !== undefined) return { hash, origin, signature };
  notice(`${image.file.path}: ${name} has a hash tree, but is not checked, since no root hash is given`);
  return undefined;
}

function contentsOf(device: Descriptor, rest: Omit<Contents, "device" | typeof Symbol.dispose>): Contents {
  return { device, ...rest, [Symbol.dispose]: () => device.close() };
}

function unwrap(
  image: Image,
  volume: Volume,
  options: ProtectionOptions & { loop: LoopDevice; isReadOnly: boolean },
): Contents {
  const { loop, unlock = () => undefined, allowsDiscards = false, isReadOnly } = options;
  using partition = loop.open(volume.partition);
  if (volume.type === "crypto_LUKS") {
    const subject = volume.partition === undefined ? image.file.path : `${volume.name} of ${image.file.path}`;
    const device = openEncrypted(partition, { subject, unlock, isReadOnly, allowsDiscards });
    return contentsOf(device, { type: probeValues(device, { partitions: false }).get("TYPE") });
  }
  const check = options.checksVerity ? chooseCheck(image, volume, options) : undefined;
  if (check === undefined) return contentsOf(loop.open(volume.partition), { type: volume.type });
  const treeVolume = image.volumes.get(`${volume.role as SystemRole}-verity`);
  using tree = treeVolume && loop.open(treeVolume.partition);
  const { hash, signature, origin } = check;
  const device = openVerified(partition, { tree: tree?.path ?? (image.verity.tree as string), hash, signature });
  return contentsOf(device, { type: volume.type, checkedAgainst: origin });
}

export function openContents(image: Image, volume: Volume, options: Parameters<typeof unwrap>[2]): Contents {
  try {
    return unwrap(image, volume, options);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const place = volume.partition === undefined ? "" : `${volume.name}: `;
    throw refusal(image.file, `${place}${error.message}${leavingOut(volume)}`);
  }
}

/** The end of a message about a partition that the tool could do without. */
export const leavingOut = ({ role }: Volume): string =>
  role === "root" ? "" : `; --image-policy=${role}=ignore:=open leaves it out`;
