// What each PCR will hold when an initrd unlocks the root, after the UAPI group's "Linux TPM PCR Registry".

import { LIFE_CYCLE, valueAfterWords } from "../../measure/sections.ts";
import { type Bank, DIGEST_SIZES } from "../../tpm/banks.ts";
import { PCR_KERNEL_BOOT, PCR_SYSTEM_IDENTITY } from "../../tpm/pcrs.ts";
import { isUnused } from "../../tpm/tpm.ts";

/** "value" is what it will hold; with "changes" it will hold anything but that, and with "unknown" it may. */
export type Forecast =
  | { kind: "value"; value: Buffer; assumption?: string }
  | { kind: "changes" | "unknown"; value: Buffer; reason: string };

export interface NextBoot {
  /** PCR 11 when the kernel starts; undefined for a kernel that is not a UKI. */
  startValue: ((bank: Bank) => Buffer) | undefined;
  profile: number;
  /** Undefined without a TPM. */
  currentValue: ((bank: Bank, pcr: number) => Buffer) | undefined;
}

const FIRMWARE = "the firmware, its settings, the hardware and the partition table";

/** What must stay as it is for a PCR to keep its value. */
const DEPENDS_ON: ReadonlyMap<number, string> = new Map([
  ...[0, 1, 2, 3, 5, 6].map((pcr) => [pcr, FIRMWARE] as const),
  [4, "the boot loader and the image's file"],
  [7, "the Secure Boot settings and keys, and the certificate by which the image is accepted"],
  [8, "the boot loader's commands"],
  [9, "the files that are passed to the kernel"],
  [12, "add-ons, credentials and the boot loader's own command line"],
  [13, "system extensions"],
  [14, "shim's keys"],
]);

/** These take in the kernel, its initrd or its command line. */
const OF_THE_IMAGE = [4, 8, 9];
/** Nothing extends these before the root is unlocked. */
const STILL_ZERO = [PCR_SYSTEM_IDENTITY, 16, 23];
const [GRUB, IMA, KERNEL_CONFIG] = [8, 10, 12];

/** PCR 11 in each phase, from the start of the kernel on. */
export function phaseValues(bank: Bank, from: Buffer): { phase: string; value: Buffer }[] {
  return Array.from({ length: LIFE_CYCLE.length + 1 }, (_, length) => {
    const words = LIFE_CYCLE.slice(0, length);
    return { phase: words.join(":") || ":", value: valueAfterWords(bank, { from, words }) };
  });
}

/** Undefined if that cannot be told. */
function isRunning({ startValue, currentValue }: NextBoot, bank: Bank): boolean | undefined {
  const current = currentValue?.(bank, PCR_KERNEL_BOOT);
  if (current === undefined) return undefined;
  if (startValue === undefined) return isUnused(current) ? undefined : false;
  return phaseValues(bank, startValue(bank)).some(({ value }) => value.equals(current));
}

export function forecast(boot: NextBoot, { bank, pcr }: { bank: Bank; pcr: number }): Forecast {
  const zeros = Buffer.alloc(DIGEST_SIZES[bank]);
  if (pcr === PCR_KERNEL_BOOT) {
    const from = boot.startValue?.(bank);
    return { kind: "value", value: from ? valueAfterWords(bank, { from, words: LIFE_CYCLE.slice(0, 1) }) : zeros };
  }
  if (STILL_ZERO.includes(pcr)) return { kind: "value", value: zeros };
  const value = boot.currentValue?.(bank, pcr);
  if (value === undefined) return { kind: "unknown", value: zeros, reason: "cannot be read without the TPM" };
  if (pcr === IMA && !isUnused(value)) return { kind: "unknown", value, reason: "depends on what has run by then" };
  const isOfImage = OF_THE_IMAGE.includes(pcr) && !(pcr === GRUB && isUnused(value));
  if (isOfImage || (pcr === KERNEL_CONFIG && boot.profile > 0)) {
    const running = isRunning(boot, bank);
    if (running === false && isOfImage) return { kind: "changes", value, reason: "changes with each image" };
    if (running !== true) return { kind: "unknown", value, reason: "depends on the entry that is booted" };
  }
  return { kind: "value", value, assumption: DEPENDS_ON.get(pcr) ?? "whatever extends it" };
}
