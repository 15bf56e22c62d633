// The options that the tools with a TPM share.

import { BANKS, type Bank, parseBank } from "../../../core/tpm/banks.ts";
import { listTpmDevices } from "../../../core/tpm/devices.ts";
import { Finished } from "../exit.ts";
import { expecting, type ValueOption } from "../options/mod.ts";
import { log } from "../output/log.ts";
import { printTable } from "../output/table.ts";

/** Answers --tpm2-device=list, and ends the tool. */
export function finishWithDeviceList(): never {
  const rows = listTpmDevices().map(({ node, device = "-", driver = "-" }) => [node, device, driver]);
  if (rows.length === 0) log.info("The kernel knows no TPM 2.0");
  else printTable([{ title: "PATH" }, { title: "DEVICE" }, { title: "DRIVER" }], rows);
  throw new Finished();
}

export function deviceOption<Settings extends { device: string | undefined }>(): ValueOption<Settings> {
  return {
    long: "tpm2-device",
    value: "DEVICE",
    help: "The TPM: auto, a device node, or DRIVER:SETTINGS such as swtpm:path=SOCKET; list shows the nodes",
    apply(settings, value) {
      if (value === "list") finishWithDeviceList();
      settings.device = value;
    },
  };
}

export function bankOption<Settings extends { banks: Bank[] }>(help: string): ValueOption<Settings> {
  return {
    long: "bank",
    value: "DIGEST",
    choices: BANKS,
    help,
    apply: (settings, value) => settings.banks.push(expecting(`one of ${BANKS.join(", ")}`, parseBank(value))),
  };
}

/** A policy reference ends up in JSON. */
export const referenceValue = (text: string): string => expecting("UTF-8 text", text.isWellFormed() ? text : undefined);
