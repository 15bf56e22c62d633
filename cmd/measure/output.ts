import type { Bank } from "../../core/tpm/banks.ts";
import { PCR_KERNEL_BOOT } from "../../core/tpm/pcrs.ts";
import { type Json, printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import { automaticJson, type Settings } from "./options.ts";

export interface PcrValue {
  bank: Bank;
  value: Buffer;
  phase?: string;
}

/** For the verbs that always print JSON, "off" means automatic. */
export function showJson(value: Json, { json, pager }: Settings): void {
  const mode = json === "off" ? automaticJson() : json;
  if (pager && mode === "pretty") startPager();
  printJson(value, mode);
}

/** As text, each group of values follows its `heading`, which goes to stderr. */
export function showValues(
  values: readonly PcrValue[],
  settings: Settings,
  heading: (first: PcrValue) => string,
): void {
  if (settings.json !== "off") {
    const entry = ({ phase, value }: PcrValue) => ({
      phase: phase || undefined,
      pcr: PCR_KERNEL_BOOT,
      hash: value.toHex(),
    });
    const byBank = [...Map.groupBy(values, ({ bank }) => bank)].map(([bank, list]) => [bank, list.map(entry)]);
    showJson(Object.fromEntries(byBank), settings);
    return;
  }
  for (const [index, current] of values.entries()) {
    if (index === 0 || current.phase !== values[index - 1]?.phase)
      log.info(`# PCR[${PCR_KERNEL_BOOT}] ${heading(current)}`);
    printLine(`${PCR_KERNEL_BOOT}:${current.bank}=${current.value.toHex()}`);
  }
}
