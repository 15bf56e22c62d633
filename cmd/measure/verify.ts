import { pcrReader } from "../../core/measure/current.ts";
import { type Evidence, liveEvidence, savedEvidence } from "../../core/measure/evidence.ts";
import { LIFE_CYCLE, phaseWords } from "../../core/measure/sections.ts";
import { measureVariants, readUki, ukiVariants } from "../../core/measure/uki.ts";
import { type Difference, type Verdict, verifyBoot } from "../../core/measure/verify.ts";
import { profileCount } from "../../core/pe/uki.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import type { JsonObject } from "../shared/output/json.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";
import { showJson } from "./output.ts";

const phasePath = (words: readonly string[]): string => words.join(":") || ":";

function describe(difference: Difference, { words = [] }: Verdict): string {
  switch (difference.kind) {
    case "section":
      return `Section ${difference.name} differs from the one that was booted`;
    case "missing-section":
      return `Section ${difference.name} is in this UKI, but the boot did not measure it`;
    case "extra-section":
      return `The boot measured ${difference.name}, which this UKI does not have there`;
    case "phase": {
      const expected = difference.expected.map((word) => `'${word}'`).join(" or ") || "no further word";
      return `The sections match, but phase word ${words.length + 1} is '${difference.name}' where ${expected} was expected`;
    }
    case "unmeasured":
      return "The firmware's log shows no UKI: the kernel was started without a stub that measures";
    case "unlogged":
      return `The logs fit this UKI up to phase <${phasePath(words)}>, but the PCR does not hold what they record`;
    case "unknown":
      return `The first difference is unknown. ${difference.reason}`;
  }
}

function differenceJson(difference: Difference, verdict: Verdict): JsonObject {
  const details = Object.entries(difference).map(([key, value]) => [
    key,
    value instanceof Buffer ? value.toHex() : value,
  ]);
  return { ...Object.fromEntries(details), message: describe(difference, verdict) };
}

function report(verdict: Verdict, { subject, bank }: { subject: string; bank: string }): string[] {
  const { difference, words = [], logsExplainValue } = verdict;
  const pcr = `PCR ${PCR_KERNEL_BOOT} (${bank})`;
  if (difference === undefined) return [`${pcr} comes from ${subject}`, `Phase <${phasePath(words)}>`];
  const lines = [`${pcr} does not match ${subject}`, describe(difference, verdict)];
  if (difference.kind === "section") {
    lines.push(`  in this UKI: ${difference.expected.toHex()}`, `  measured:    ${difference.measured.toHex()}`);
  }
  if (logsExplainValue === false && difference.kind !== "unlogged") {
    lines.push("The event logs do not add up to the PCR's value, so they are incomplete or were changed");
  }
  return lines;
}

function gatherEvidence({ banks, eventLogs, device }: Settings): Evidence {
  if (new Set(banks).size > 1) throw new UsageError("Give verify at most one --bank=");
  if (eventLogs.length === 0) return liveEvidence(pcrReader(device), banks[0]);
  if (device !== undefined) throw new UsageError("Use only one of --event-log= and --tpm2-device=");
  return savedEvidence(eventLogs, banks[0]);
}

export async function verify(settings: Settings): Promise<number> {
  const { uki, phases } = settings;
  if (uki === undefined) throw new UsageError("Name the image to verify: --uki=");
  if ((settings.privateKey ?? settings.publicKey ?? settings.certificate) !== undefined) {
    throw new UsageError("verify takes no key or certificate: it checks the PCR, not signatures");
  }
  using file = open(uki, O_RDONLY);
  const image = readUki(file);
  const variants = ukiVariants(image, settings.variant);
  const evidence = gatherEvidence(settings);
  const { bank, value } = evidence;
  const candidates = await measureVariants(image, { variants, banks: [bank] });
  const verdict = verifyBoot(evidence, {
    candidates,
    paths: phases.length === 0 ? [LIFE_CYCLE] : phases.map(phaseWords),
  });

  const { difference, words, logsExplainValue } = verdict;
  const profile = variants[verdict.candidate]?.profile;
  if (settings.json === "off") {
    const subject = profileCount(image) > 1 ? `${uki}, profile ${profile}` : uki;
    for (const line of report(verdict, { subject, bank })) printLine(escapeForTerminal(line));
  } else {
    const result = {
      match: difference === undefined,
      uki,
      profile,
      pcr: PCR_KERNEL_BOOT,
      bank,
      hash: value.toHex(),
      phase: words?.join(":") ?? null,
      difference: difference === undefined ? null : differenceJson(difference, verdict),
      logsExplainPcr: logsExplainValue ?? null,
    };
    showJson(result, settings);
  }
  return difference === undefined ? 0 : 1;
}
