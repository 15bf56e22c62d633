// systemd-boot's place in the firmware's list of boot options.

import {
  BOOT_ORDER,
  type BootOption,
  formatOptionNumber,
  optionNumbers,
  optionVariable,
  readBootOptions,
  readBootOrder,
} from "../efi/boot-options.ts";
import { firmwareArchitecture } from "../efi/firmware.ts";
import { encodeLoadOption } from "../efi/load-option.ts";
import { removeVariable, writeVariable } from "../efi/write.ts";
import { LOADER_DIRECTORY } from "./binaries.ts";
import type { Reporter } from "./changes.ts";
import { statusOf } from "./files.ts";
import { gptEntryOf, type Partition } from "./partitions.ts";

const loaderPath = (): string => `${LOADER_DIRECTORY}/systemd-boot${firmwareArchitecture()}.efi`;

function ownOptions(partitionUuid: string): BootOption[] {
  return readBootOptions().filter(
    (option) => option.partitionUuid === partitionUuid && option.path?.toLowerCase() === loaderPath().toLowerCase(),
  );
}

function writeBootOrder(order: readonly number[]): void {
  if (order.length === 0) removeVariable(BOOT_ORDER);
  else writeVariable(BOOT_ORDER, new Uint8Array(Uint16Array.from(order).buffer));
}

function freeNumber(): number {
  const taken = optionNumbers();
  const gap = taken.findIndex((number, index) => number !== index);
  return gap < 0 ? taken.length : gap;
}

/** With `comesFirst` the option is written afresh and moved to the front; otherwise it is only added, last, if missing. */
export function addFirmwareOption(
  esp: Partition,
  options: { title: string; comesFirst: boolean; report: Reporter },
): void {
  const { title, comesFirst, report } = options;
  if (statusOf(esp, loaderPath()) === undefined) return;
  const partition = gptEntryOf(esp);
  if (partition === undefined) {
    report.warn(`No firmware boot option is made: ${esp.path} is not the top of a GPT partition`);
    return;
  }
  const [existing] = ownOptions(partition.uuid);
  const number = existing?.number ?? freeNumber();
  if (comesFirst || existing === undefined) {
    writeVariable(optionVariable(number), encodeLoadOption({ title, partition, path: loaderPath() }));
    report.info(`Wrote firmware boot option ${formatOptionNumber(number)}, "${title}"`);
  }
  const order = readBootOrder();
  if (comesFirst) writeBootOrder([number, ...order.filter((other) => other !== number)]);
  else if (!order.includes(number)) writeBootOrder([...order, number]);
}

export function removeFirmwareOption(esp: Partition, report: Reporter): void {
  const partition = gptEntryOf(esp);
  for (const { number } of partition === undefined ? [] : ownOptions(partition.uuid)) {
    writeBootOrder(readBootOrder().filter((other) => other !== number));
    if (removeVariable(optionVariable(number)))
      report.info(`Removed firmware boot option ${formatOptionNumber(number)}`);
  }
}
