import type { Bank } from "../../core/tpm/banks.ts";
import { parsePcr } from "../../core/tpm/pcrs.ts";
import { expecting, type OptionTable, pathValue } from "../shared/options/mod.ts";
import { bankOption, deviceOption } from "../shared/tpm/options.ts";

export interface Settings {
  banks: Bank[];
  device: string | undefined;
  pcr?: number;
  fileSystem?: string | undefined;
  machineId?: boolean;
  graceful?: boolean;
}

export const table: OptionTable<Settings> = {
  name: "systemd-pcrextend",
  summary: "Measure a boot phase, the machine ID or a file system's identity into a TPM PCR.",
  usage: ["[OPTION...] WORD", "[OPTION...] --machine-id", "[OPTION...] --file-system=PATH"],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "machine-id",
          help: "Measure /etc/machine-id",
          apply: (settings) => Object.assign(settings, { machineId: true }),
        },
        {
          long: "file-system",
          value: "PATH",
          help: "Measure the type, UUIDs and labels of what is mounted there",
          apply: (settings, value) => Object.assign(settings, { fileSystem: pathValue(value) }),
        },
        {
          long: "pcr",
          value: "N|NAME",
          help: "The PCR; by default 11 for a word, otherwise 15",
          apply(settings, value) {
            settings.pcr = expecting("a number from 0 to 23 or a name such as kernel-boot", parsePcr(value));
          },
        },
        bankOption("sha1, sha256, sha384 or sha512; may be repeated, and by default all that are in use"),
        deviceOption(),
        {
          long: "graceful",
          help: "Succeed without measuring on a system that lacks TPM support",
          apply: (settings) => Object.assign(settings, { graceful: true }),
        },
      ],
    },
  ],
};
