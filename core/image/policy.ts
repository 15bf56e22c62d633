// Image policies of systemd.image-policy(7): which partitions must, may and may not be there, and in what form.

import { ROLES, type Role } from "./types.ts";

export const USES = ["verity", "signed", "encrypted", "unprotected", "unused", "absent"] as const;
const SWITCHES = [
  ["read-only-on", "read-only-off"],
  ["growfs-on", "growfs-off"],
] as const;

export type Permission = (typeof USES)[number] | (typeof SWITCHES)[number][number];

const ALTERNATIVES: readonly (readonly Permission[])[] = [USES, ...SWITCHES];
const SHORTHANDS = new Map<string, readonly Permission[]>([
  ["open", USES],
  ["ignore", ["unused", "absent"]],
]);
const WHOLE_POLICIES = new Map([
  ["", "=ignore"],
  ["-", "=ignore"],
  ["*", "=open"],
  ["~", "=absent"],
]);

/** By role; "" holds the default. */
export type ImagePolicy = ReadonlyMap<Role | "", ReadonlySet<Permission>>;

function parseWords(text: string): Set<Permission> | undefined {
  const words = text === "" || text === "-" ? [] : text.split("+").map((word) => word.trim());
  const named = words.flatMap((word) => SHORTHANDS.get(word) ?? (word as Permission));
  return named.every((word) => ALTERNATIVES.flat().includes(word)) ? new Set(named) : undefined;
}

/** Where a rule names none of a set of alternatives, it allows them all. */
export function completed(named: ReadonlySet<Permission>): Set<Permission> {
  return new Set([...named, ...ALTERNATIVES.filter((group) => !group.some((word) => named.has(word))).flat()]);
}

/** Each rule has only the permissions that it names. */
export function parsePolicyAsWritten(text: string): ImagePolicy | undefined {
  const policy = new Map<Role | "", Set<Permission>>();
  for (const rule of (WHOLE_POLICIES.get(text) ?? text).split(":")) {
    const [, name, flags = ""] = /^([^=]*)=(.*)$/s.exec(rule) ?? [];
    const role = ["" as const, ...ROLES].find((known) => known === name?.trim());
    const permissions = parseWords(flags.trim());
    if (role === undefined || permissions === undefined || policy.has(role)) return undefined;
    policy.set(role, permissions);
  }
  return policy;
}

export function parseImagePolicy(text: string): ImagePolicy | undefined {
  const written = parsePolicyAsWritten(text);
  return written && new Map(written.entries().map(([role, named]) => [role, completed(named)]));
}

/** The default: every partition that is there is used. */
export const OPEN_POLICY = parseImagePolicy("*") as ImagePolicy;

const IGNORED = completed(new Set(SHORTHANDS.get("ignore")));

/** A hash tree or a signature with no rule of its own follows the rule of its data, if that has a use for it. */
function derivedPermissions(policy: ImagePolicy, role: Role): Set<Permission> | undefined {
  const [, dataRole, isSignature] = /^(root|usr)-verity(-sig)?$/.exec(role) ?? [];
  const data = dataRole === undefined ? undefined : policy.get(dataRole as Role);
  if (!data?.has("signed") && (isSignature || !data?.has("verity"))) return undefined;
  return new Set(["unprotected", ...data.values().filter((word) => !["verity", "signed", "encrypted"].includes(word))]);
}

export function permissionsFor(policy: ImagePolicy, role: Role): ReadonlySet<Permission> {
  return policy.get(role) ?? derivedPermissions(policy, role) ?? policy.get("") ?? IGNORED;
}
