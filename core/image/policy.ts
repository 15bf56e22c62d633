// Image policies of systemd.image-policy(7): which partitions must, may and may not be there, and in what form.

import { ROLES, type Role } from "./types.ts";

const USES = ["verity", "signed", "encrypted", "unprotected", "unused", "absent"] as const;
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

/** Where a rule names none of a set of alternatives, it allows them all. */
function parsePermissions(text: string): Set<Permission> | undefined {
  const words = text === "" || text === "-" ? [] : text.split("+").map((word) => word.trim());
  const named = words.flatMap((word) => SHORTHANDS.get(word) ?? (word as Permission));
  if (!named.every((word) => ALTERNATIVES.flat().includes(word))) return undefined;
  return new Set([...named, ...ALTERNATIVES.filter((group) => !group.some((word) => named.includes(word))).flat()]);
}

export function parseImagePolicy(text: string): ImagePolicy | undefined {
  const policy = new Map<Role | "", Set<Permission>>();
  for (const rule of (WHOLE_POLICIES.get(text) ?? text).split(":")) {
    const [, name, flags = ""] = /^([^=]*)=(.*)$/s.exec(rule) ?? [];
    const role = ["" as const, ...ROLES].find((known) => known === name?.trim());
    const permissions = parsePermissions(flags.trim());
    if (role === undefined || permissions === undefined || policy.has(role)) return undefined;
    policy.set(role, permissions);
  }
  return policy;
}

export function permissionsFor(policy: ImagePolicy, role: Role): ReadonlySet<Permission> {
  // A hash tree needs no rule of its own: the rule for its data decides.
  const fallback = role.includes("verity") ? "open" : "ignore";
  return (
    policy.get(role) ??
    (fallback === "open" ? undefined : policy.get("")) ??
    (parsePermissions(fallback) as Set<Permission>)
  );
}
