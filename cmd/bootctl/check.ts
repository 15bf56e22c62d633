import { checkBoot } from "../../core/boot/check.ts";
import { describeProblem } from "../../core/boot/entries/entry.ts";
import { stagedPartition } from "../../core/boot/partitions.ts";
import { checkUnlocking } from "../../core/boot/unlocking.ts";
import { isSecureBootOn } from "../../core/efi/firmware.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { paint } from "../shared/output/color.ts";
import { printJson } from "../shared/output/json.ts";
import { printLine } from "../shared/output/stdout.ts";
import { findBoth, findEsp } from "./locate.ts";
import type { Settings } from "./settings.ts";

const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;

function partitionsToCheck(settings: Settings): ReturnType<typeof findBoth> {
  const { root, espPath, bootPath } = settings;
  if (root === undefined) return findBoth(settings);
  const esp = stagedPartition("esp", { root, path: espPath }) ?? findEsp(settings);
  return { esp, xbootldr: stagedPartition("xbootldr", { root, path: bootPath }) };
}

export async function check(settings: Settings): Promise<number> {
  const partitions = partitionsToCheck(settings);
  const isOwnSystem = settings.root === undefined;
  const { entries, findings } = checkBoot(partitions, { isOwnSystem });
  if (isOwnSystem) findings.push(...(await checkUnlocking(entries, partitions.esp.path)));
  if (isOwnSystem && isSecureBootOn())
    findings.push(...(await import("../../core/boot/secure-boot.ts")).checkSignatures(entries, partitions.esp));
  const entryCount = entries.length;
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const warnings = findings.length - errors;
  if (settings.json !== "off") {
    const rows = findings.map(({ severity, code, path, line, entry, message }) => ({
      severity,
      code,
      path,
      line,
      entry,
      message,
    }));
    printJson({ ok: errors === 0, entries: entryCount, errors, warnings, findings: rows }, settings.json);
  } else if (!settings.isQuiet) {
    for (const finding of findings) {
      const label = paint(finding.severity === "error" ? "boldRed" : "boldYellow", finding.severity);
      printLine(`${label}: ${escapeForTerminal(describeProblem(finding))}`);
    }
    printLine(
      `${counted(entryCount, "entry", "entries")}, ${counted(errors, "error")}, ${counted(warnings, "warning")}`,
    );
  }
  return errors === 0 ? 0 : 1;
}
