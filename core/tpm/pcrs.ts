// The numbers and names of PCRs, after the UAPI group's "Linux TPM PCR Registry", and sets of them.

import { parseInteger } from "../text/integer.ts";
import { ALGORITHM_IDS, type Bank } from "./banks.ts";

export const PCR_COUNT = 24;
export const PCR_KERNEL_BOOT = 11;
export const PCR_SYSTEM_IDENTITY = 15;

export const PCR_NAMES: ReadonlyMap<number, string> = new Map([
  [0, "platform-code"],
  [1, "platform-config"],
  [2, "external-code"],
  [3, "external-config"],
  [4, "boot-loader-code"],
  [5, "boot-loader-config"],
  [6, "host-platform"],
  [7, "secure-boot-policy"],
  [9, "kernel-initrd"],
  [10, "ima"],
  [PCR_KERNEL_BOOT, "kernel-boot"],
  [12, "kernel-config"],
  [13, "sysexts"],
  [14, "shim-policy"],
  [PCR_SYSTEM_IDENTITY, "system-identity"],
  [16, "debug"],
  [23, "application-support"],
]);

/** A number or a name. */
export function parsePcr(text: string): number | undefined {
  return [...PCR_NAMES].find(([, name]) => name === text)?.[0] ?? parseInteger(text, { max: PCR_COUNT - 1 });
}

/** The TPML_PCR_SELECTION of one bank, in the wire format. */
export function encodeSelection(bank: Bank, pcrs: Iterable<number>): Buffer {
  const mask = [...pcrs].reduce((bits, pcr) => bits | (1 << pcr), 0);
  const selection = Buffer.alloc(10);
  selection.writeUInt32BE(1);
  selection.writeUInt16BE(ALGORITHM_IDS[bank], 4);
  selection.writeUInt8(PCR_COUNT / 8, 6);
  selection.writeUIntLE(mask, 7, PCR_COUNT / 8);
  return selection;
}
