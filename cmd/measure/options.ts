import { MEASURED_SECTIONS, type SectionName } from "../../core/measure/sections.ts";
import type { HardwareSection, VariantFilter } from "../../core/measure/uki.ts";
import { parseInteger } from "../../core/text/integer.ts";
import type { Bank } from "../../core/tpm/banks.ts";
import { STDERR, STDOUT } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { type KeySettings, keyOptions } from "../shared/options/keys.ts";
import { expecting, type Option, type OptionTable, pathValue } from "../shared/options/mod.ts";
import { type JsonMode, jsonOption } from "../shared/output/json.ts";
import { bankOption, deviceOption, referenceValue } from "../shared/tpm/options.ts";

type PathSetting = "uki" | "publicKey" | "append";

export interface Settings extends KeySettings, Partial<Record<PathSetting, string | undefined>> {
  sections: Map<SectionName, string>;
  current: boolean;
  reference?: string | undefined;
  variant: VariantFilter;
  phases: string[];
  banks: Bank[];
  eventLogs: string[];
  device: string | undefined;
  json: JsonMode;
  pager: boolean;
}

export function defaultSettings(): Settings {
  const lists = { phases: [], banks: [], eventLogs: [] };
  return {
    ...lists,
    sections: new Map(),
    current: false,
    variant: { hardware: {} },
    device: undefined,
    json: "off",
    pager: true,
  };
}

export const automaticJson = (): "pretty" | "short" => (isTerminal(STDOUT) && isTerminal(STDERR) ? "pretty" : "short");

const SECTION_CONTENTS: Readonly<Record<SectionName, string>> = {
  ".linux": "The kernel",
  ".osrel": "The os-release file",
  ".cmdline": "The kernel command line",
  ".initrd": "The initrd",
  ".ucode": "The microcode initrd",
  ".splash": "The splash image",
  ".dtb": "The device tree",
  ".uname": "The kernel release",
  ".sbat": "The SBAT list",
  ".pcrpkey": "The public key to embed",
  ".profile": "The profile's description",
  ".dtbauto": "The device tree that the stub picks for the machine",
  ".hwids": "The table of hardware IDs",
  ".efifw": "The firmware image that the stub picks for the machine",
};

const sectionOptions = MEASURED_SECTIONS.map(
  ({ name, since }): Option<Settings> => ({
    long: name.slice(1),
    value: "PATH",
    help: SECTION_CONTENTS[name],
    extension: since > 257,
    apply({ sections }, value) {
      const path = pathValue(value);
      if (path === undefined) sections.delete(name);
      else sections.set(name, path);
    },
  }),
);

function pathOption(setting: PathSetting, about: { long: string; help: string; extension?: true }): Option<Settings> {
  return {
    ...about,
    value: "PATH",
    apply: (settings, value) => Object.assign(settings, { [setting]: pathValue(value) }),
  };
}

function hardwareOption(name: HardwareSection): Option<Settings> {
  return {
    long: `uki-${name.slice(1)}`,
    value: "N|none",
    help: `Which ${name} section fits the machine, counted from 0`,
    extension: true,
    apply({ variant }, value) {
      const choice = value === "none" ? value : expecting("a number or none", parseInteger(value));
      variant.hardware = { ...variant.hardware, [name]: choice };
    },
  };
}

export const table: OptionTable<Settings> = {
  name: "systemd-measure",
  summary: "Predict, sign and check the value that a unified kernel image (UKI) leaves in TPM PCR 11.",
  usage: ["[OPTION...] COMMAND"],
  verbs: [
    { name: "status", help: "Show PCR 11 as it is now (the default)" },
    { name: "calculate", help: "Predict PCR 11 for each boot phase" },
    { name: "sign", help: "Sign a TPM policy for each prediction" },
    { name: "policy-digest", help: "Show those policies, for signing elsewhere" },
    { name: "verify", help: "Check that PCR 11 comes from --uki=, or name the first difference" },
  ],
  groups: [
    {
      title: "What to measure",
      options: [
        pathOption("uki", { long: "uki", help: "A finished UKI, in place of its sections", extension: true }),
        {
          long: "uki-profile",
          value: "N|ID",
          help: "Which of its profiles; 0 by default, and any for verify",
          extension: true,
          apply: ({ variant }, profile) => Object.assign(variant, { profile }),
        },
        hardwareOption(".dtbauto"),
        hardwareOption(".efifw"),
        {
          long: "current",
          short: "c",
          help: "Start from the present value of PCR 11",
          apply: (settings) => Object.assign(settings, { current: true }),
        },
        {
          long: "phase",
          value: "WORD:WORD...",
          help: "A phase path, or : for the start of the kernel; may be repeated",
          apply: ({ phases }, value) => phases.push(value),
        },
        bankOption("sha1, sha256, sha384 or sha512; may be repeated, and all four by default"),
        deviceOption(),
        {
          long: "event-log",
          value: "PATH",
          help: "Verify a saved firmware log instead of this system; repeat it to add the userspace log",
          extension: true,
          apply: ({ eventLogs }, value) => eventLogs.push(expecting("a path", pathValue(value))),
        },
      ],
    },
    { title: "Sections, one file each", options: sectionOptions },
    {
      title: "Signing",
      options: [
        ...keyOptions<Settings>({
          key: "The RSA key to sign with",
          certificate: "Its certificate, in place of the public key",
        }),
        pathOption("publicKey", { long: "public-key", help: "Its public key, in PEM" }),
        pathOption("append", { long: "append", help: "Add to the signatures in this file, which is left as it is" }),
        {
          long: "policyref",
          value: "STRING",
          help: "Sign under this name, for the slots that were enrolled with it",
          extension: true,
          apply: (settings, text) => Object.assign(settings, { reference: referenceValue(text) }),
        },
      ],
    },
    {
      title: "Output",
      options: [
        jsonOption(),
        {
          short: "j",
          help: "Print JSON: pretty on a terminal, otherwise short",
          apply: (settings) => Object.assign(settings, { json: automaticJson() }),
        },
        {
          long: "no-pager",
          help: "Do not use a pager",
          apply: (settings) => Object.assign(settings, { pager: false }),
        },
      ],
    },
  ],
};
