import { type Permission, parsePolicyAsWritten } from "../../core/image/policy.ts";
import { effectOn, formatUses, longForm, shortForm } from "../../core/image/policy-text.ts";
import { ROLES } from "../../core/image/types.ts";
import { UsageError } from "../shared/exit.ts";
import { bold, paint } from "../shared/output/color.ts";
import { printLine } from "../shared/output/stdout.ts";
import { printTable } from "../shared/output/table.ts";

const COLUMNS = ["PARTITION", "MODE", "READ-ONLY", "GROWFS"].map((title) => ({ title }));

function demanded(permissions: ReadonlySet<Permission>, name: "read-only" | "growfs"): string {
  const isOn = permissions.has(`${name}-on`);
  return isOn === permissions.has(`${name}-off`) ? "-" : isOn ? "yes" : "no";
}

export function imagePolicy([text = ""]: string[]): number {
  const policy = parsePolicyAsWritten(text);
  if (policy === undefined) {
    throw new UsageError(`Cannot read '${text}' as an image policy: expected rules such as root=verity+signed:=ignore`);
  }
  const [short, long] = [shortForm(policy), longForm(policy)];
  printLine(`Analyzing policy: ${bold(short)}`);
  if (long !== short) printLine(`       Long form: ${paint("grey", long)}`);
  printLine();
  const rows = [...ROLES, "" as const].map((role) => {
    const effect = effectOn(policy, role);
    return [role || "default", formatUses(effect) || "-", demanded(effect, "read-only"), demanded(effect, "growfs")];
  });
  printTable(COLUMNS, rows);
  return 0;
}
