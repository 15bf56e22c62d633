// Decides which of an image's partitions to use, under an image policy.

import { probeValues } from "../../native/blkid/probe.ts";
import type { Descriptor } from "../../native/libc/mod.ts";
import { parseId128 } from "../text/id128.ts";
import { compareVersions } from "../text/version.ts";
import { type Candidate, type Layout, readLayout, refusal, type Volume } from "./partitions.ts";
import { type ImagePolicy, type Permission, permissionsFor } from "./policy.ts";
import { ARCHITECTURES, FLAG_BOOTABLE, FLAG_GROW, FLAG_READ_ONLY, ROLES, type Role, SYSTEM_ROLES } from "./types.ts";
import type { VeritySettings } from "./verity.ts";

export const ALWAYS_READ_ONLY = ["erofs", "squashfs", "cramfs", "iso9660", "DM_verity_hash"];
const CONTENTS: Readonly<Record<string, string>> = { verity: "DM_verity_hash", "verity-sig": "verity_hash_signature" };
/** Of a partition that is kept for the next update. */
const SPARE_LABEL = "_empty";
const PROTECTIONS = ["verity", "signed", "encrypted", "unprotected"] as const;

export interface DissectOptions {
  policy: ImagePolicy;
  verity?: VeritySettings | undefined;
  /**
   * Judges exactly as systemd does. Otherwise more is used where it can be: an MBR's root that is not bootable, the
   * partitions beside a stray hash tree, and one that is better protected than the policy asks.
   */
  isStrict?: boolean | undefined;
}

export interface Dissection extends Layout {
  /** Those that may be used, in the order of ROLES. */
  volumes: Map<Role, Volume>;
}

type Context = DissectOptions & { image: Descriptor; layout: Layout };

const allowsUse = (policy: ImagePolicy, role: Role): boolean =>
  PROTECTIONS.some((protection) => permissionsFor(policy, role).has(protection));

/** A root hash names the data's partition by its first 128 bits, and the hash tree's by its last. */
function fitsRootHash({ role, uuid = "" }: Candidate, { verity }: Context): boolean {
  const [, system, suffix] = /^(root|usr)(-verity)?$/.exec(role) ?? [];
  const hash = system && verity?.[system as "root" | "usr"].hash?.toString("hex");
  return !hash || parseId128(uuid) === (suffix ? hash.slice(-32) : hash.slice(0, 32));
}

const rank = ({ architecture = "" }: Candidate): number => [...ARCHITECTURES, architecture].indexOf(architecture);

/** This machine's architecture first. The labels of A/B partitions carry versions. */
function bestOf(all: readonly Candidate[], { isStrict }: Context): Candidate | undefined {
  const filled = all.filter(({ label }) => label !== SPARE_LABEL);
  const rivals = filled.length === 0 && isStrict ? all : filled;
  if (rivals[0]?.architecture === undefined) return rivals[0];
  return rivals.toSorted((a, b) => rank(a) - rank(b) || compareVersions(b.label ?? "", a.label ?? ""))[0];
}

/** Where no partition has the type of root or usr, a lone Linux partition can only be the root. */
function genericRoot({ image, layout, isStrict }: Context): Candidate | undefined {
  const all = layout.partitions.filter(({ role }) => role === "linux-generic");
  const bootable = all.filter(({ flags }) => layout.scheme === "gpt" || flags === FLAG_BOOTABLE);
  if (bootable.length === 0 && all.length > 0 && isStrict)
    throw refusal(image, "no Linux partition in its MBR is marked bootable");
  const [only, another] = bootable.length > 0 ? bootable : all;
  if (another !== undefined)
    throw refusal(image, `both partition ${only?.number} and ${another.number} could be the root`);
  return only && { ...only, label: undefined };
}

function choosePartitions(context: Context): Map<Role, Candidate> {
  const { layout, policy } = context;
  const chosen = new Map<Role, Candidate>();
  for (const role of ROLES) {
    const best = bestOf(
      layout.partitions.filter((found) => found.role === role && fitsRootHash(found, context)),
      context,
    );
    if (best !== undefined) chosen.set(role, best);
  }
  const hasSystem = SYSTEM_ROLES.some((role) => chosen.has(role) && allowsUse(policy, role));
  const generic = hasSystem ? undefined : genericRoot(context);
  if (generic !== undefined) chosen.set("root", generic);
  return chosen;
}

function describe(role: Role, partition: Candidate | undefined, { image, layout, isStrict }: Context): Volume {
  const name = partition === undefined ? "it" : `partition ${partition.number} (${role})`;
  const { offset = 0, size = 0 } = partition ?? {};
  if (offset + size > layout.size)
    throw refusal(image, `${name} ends past the end of the image, which has been cut short`);
  const given = role === "esp" && isStrict ? "vfat" : CONTENTS[role.replace(/^\w+-/, "")];
  const type = given ?? probeValues(image, { offset, size, partitions: false }).get("TYPE");
  const flags = layout.scheme === "gpt" && role !== "esp" && role !== "swap" ? (partition?.flags ?? 0n) : 0n;
  const isReadOnly =
    role.includes("verity") || (flags & FLAG_READ_ONLY) !== 0n || ALWAYS_READ_ONLY.includes(type ?? "");
  return { role, name, partition, type, isReadOnly, grows: !isReadOnly && (flags & FLAG_GROW) !== 0n };
}

function checkFlags({ role, name, partition }: Volume, { image, layout, policy }: Context): void {
  const flags = layout.scheme === "gpt" ? (partition?.flags ?? 0n) : 0n;
  const states = [
    `read-only-${flags & FLAG_READ_ONLY ? "on" : "off"}`,
    `growfs-${flags & FLAG_GROW ? "on" : "off"}`,
  ] as const;
  const forbidden = states.find((state) => !permissionsFor(policy, role).has(state));
  if (forbidden !== undefined) throw refusal(image, `${name} has ${forbidden}, which the image policy forbids`);
}

/** The ways in which a partition qualifies, the strongest first. */
function protectionsOf(
  { role, type, partition }: Volume,
  volumes: ReadonlyMap<Role, Volume>,
  { verity }: Context,
): Permission[] {
  if (type === "crypto_LUKS") return ["encrypted"];
  const isBare = partition === undefined;
  const hasTree = isBare
    ? verity?.tree !== undefined && verity.root.hash !== undefined
    : volumes.has(`${role}-verity` as Role);
  if (!hasTree) return ["unprotected"];
  const isSigned = isBare ? verity?.root.signature !== undefined : volumes.has(`${role}-verity-sig` as Role);
  return [...(isSigned ? ["signed" as const] : []), "verity", "unprotected"];
}

/** Hash trees and signatures must have their data, and root and usr one architecture. */
function checkCompany(volumes: Map<Role, Volume>, { image, verity, isStrict }: Context): void {
  for (const [role, volume] of volumes) {
    const needed = volumes.get(role.replace(/-\w+$/, "") as Role);
    if (needed === undefined && isStrict) throw refusal(image, `${volume.name} lacks the partition that it protects`);
    if (needed !== undefined && role.endsWith("-verity")) Object.assign(needed, { isReadOnly: true, grows: false });
  }
  if (volumes.has("root") && volumes.has("root-verity") && volumes.has("usr") && !volumes.has("usr-verity"))
    throw refusal(image, "its root has a hash tree, but its usr has none");
  const [root, usr] = SYSTEM_ROLES.map((role) => volumes.get(role)?.partition);
  if (root !== undefined && usr !== undefined && root.architecture !== usr.architecture) {
    if (isStrict) throw refusal(image, `its root is for ${root.architecture}, and its usr for ${usr.architecture}`);
    volumes.delete(rank(root) <= rank(usr) ? "usr" : "root");
  }
  if (verity?.tree !== undefined)
    throw refusal(image, `it has partitions, so the hash tree ${verity.tree} cannot be its own`);
  for (const role of SYSTEM_ROLES) {
    const missing = verity?.[role].hash && [role, `${role}-verity` as const].find((wanted) => !volumes.has(wanted));
    if (missing)
      throw refusal(image, `no ${missing} partition that may be used has the UUID that ${verity?.[role].origin} gives`);
  }
}

export function dissectImage(image: Descriptor, options: DissectOptions): Dissection {
  const { policy } = options;
  const layout = readLayout(image);
  const context = { ...options, image, layout };
  const found: ReadonlyMap<Role, Candidate | undefined> =
    layout.scheme === undefined ? new Map([["root", undefined]]) : choosePartitions(context);
  const volumes = new Map<Role, Volume>();
  for (const role of ROLES) {
    const allowed = permissionsFor(policy, role);
    if (!found.has(role)) {
      if (allowed.has("absent")) continue;
      throw refusal(image, `the image policy demands the ${role} partition, and there is none`);
    }
    const volume = describe(role, found.get(role), context);
    if (allowsUse(policy, role)) volumes.set(role, volume);
    else if (!allowed.has("unused")) throw refusal(image, `${volume.name} is there, which the image policy forbids`);
  }
  for (const [role, volume] of volumes) {
    checkFlags(volume, context);
    const [allowed, protections] = [permissionsFor(policy, role), protectionsOf(volume, volumes, context)];
    if (protections.slice(0, options.isStrict ? 1 : undefined).some((protection) => allowed.has(protection))) continue;
    if (options.isStrict || !allowed.has("unused"))
      throw refusal(image, `${volume.name} is ${protections[0]}, which the image policy forbids`);
    volumes.delete(role);
  }
  if (layout.scheme !== undefined) checkCompany(volumes, context);
  else if (options.verity?.tree !== undefined) for (const volume of volumes.values()) volume.isReadOnly = true;
  if (volumes.size === 0) throw refusal(image, "it has no partition that may be used");
  return { ...layout, volumes };
}
