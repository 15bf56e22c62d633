// An image policy in its normal forms, and what it comes to for each partition.

import { completed, type ImagePolicy, type Permission, permissionsFor, USES } from "./policy.ts";
import { ROLES, type Role } from "./types.ts";

type Permissions = ReadonlySet<Permission>;

const IGNORE: Permissions = new Set(["unused", "absent"]);
const SWITCH_ORDER = [
  ["read-only-on", "read-only-off"],
  ["growfs-off", "growfs-on"],
] as const;
const WHOLE_POLICIES = new Map<string, Permissions>([
  ["*", new Set(USES)],
  ["-", IGNORE],
  ["~", new Set(["absent"])],
]);

const areEqual = (a: Permissions, b: Permissions): boolean => a.size === b.size && a.isSubsetOf(b);
const usesOf = (permissions: Permissions): Permission[] => USES.filter((use) => permissions.has(use));
const defaultOf = (written: ImagePolicy): Permissions => written.get("") ?? IGNORE;

/** Without what cannot apply to such a partition. */
function fitted(permissions: Permissions, role: Role): Permissions {
  const impossible = role === "root" || role === "usr" ? 0 : role.includes("verity") ? 3 : 2;
  const possible = completed(permissions).difference(new Set(USES.slice(0, impossible)));
  return usesOf(possible).join() === "absent" ? new Set(["absent"]) : possible;
}

/** `written` is from parsePolicyAsWritten(). For "" it is the default rule. */
export function effectOn(written: ImagePolicy, role: Role | ""): Permissions {
  if (role === "") return defaultOf(written);
  const policy = new Map(written.entries().map(([key, named]) => [key, completed(named)]));
  return fitted(permissionsFor(policy, role), role);
}

/** With the shorthands, "open" and "ignore". */
export function formatUses(permissions: Permissions): string {
  const uses = usesOf(permissions).join("+");
  return uses === USES.join("+") ? "open" : uses === "unused+absent" ? "ignore" : uses;
}

function formatRule([role, permissions]: [Role | "", Permissions], isShort: boolean): string {
  const switches = SWITCH_ORDER.flatMap((pair) => {
    const named = pair.filter((word) => permissions.has(word));
    return isShort && named.length === 2 ? [] : named;
  });
  const words = [...(isShort ? [formatUses(permissions)] : usesOf(permissions)), ...switches];
  return `${role}=${words.filter(Boolean).join("+") || "-"}`;
}

function rulesOf(written: ImagePolicy): [Role, Permissions][] {
  return ROLES.filter((role) => written.has(role)).map((role) => [role, written.get(role) as Permissions]);
}

/** Every rule, and the default, without shorthands. */
export function longForm(written: ImagePolicy): string {
  const rules: [Role | "", Permissions][] = [...rulesOf(written), ["", defaultOf(written)]];
  return rules.map((rule) => formatRule(rule, false)).join(":");
}

export function shortForm(written: ImagePolicy): string {
  const fallback = defaultOf(written);
  const amountsTo = (whole: Permissions): boolean =>
    areEqual(completed(fallback), completed(whole)) &&
    ROLES.every((role) => areEqual(effectOn(written, role), fitted(whole, role)));
  const [sign] = [...WHOLE_POLICIES].find(([, whole]) => amountsTo(whole)) ?? [];
  const rules: [Role | "", Permissions][] = rulesOf(written).filter(
    ([role, permissions]) => !areEqual(permissions, fitted(fallback, role)),
  );
  if (!areEqual(completed(fallback), completed(IGNORE))) rules.push(["", fallback]);
  return sign ?? (rules.map((rule) => formatRule(rule, true)).join(":") || "-");
}
