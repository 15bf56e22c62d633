import { imageOptions } from "../shared/options/image.ts";
import { type Flag, type Option, type OptionTable, rootValue, unsupported } from "../shared/options/mod.ts";
import { ANY_NUMBER, type Command } from "../shared/options/verbs.ts";
import { jsonOption } from "../shared/output/json.ts";
import { noLegendOption, noPagerOption } from "../shared/output/listing.ts";
import type { Settings } from "./settings.ts";

/** They ask the service manager, or read units as it does. */
export const MANAGER_VERBS =
  `time blame critical-chain plot dot dump unit-files unit-paths verify security fdstore malloc
  log-level log-target set-log-level get-log-level set-log-target get-log-target service-watchdogs`.split(/\s+/);

export const OTHER_VERBS = "cat-config exit-status syscall-filter filesystems architectures calendar inspect-elf".split(
  " ",
);

export const COMMANDS: readonly Command<Settings>[] = [
  {
    name: "condition",
    operands: "CONDITION...",
    takes: [0, ANY_NUMBER],
    help: "Evaluate Condition...= and Assert...= settings",
    load: async () => (await import("./condition.ts")).condition,
  },
  {
    name: "compare-versions",
    operands: "A [OPERATOR] B",
    takes: [2, 3],
    help: "Compare versions as boot entries are sorted",
    load: async () => (await import("./versions.ts")).compare,
  },
  {
    name: "timespan",
    operands: "SPAN...",
    takes: [1, ANY_NUMBER],
    help: "Show how time spans are understood",
    load: async () => (await import("./time.ts")).timespan,
  },
  {
    name: "timestamp",
    operands: "TIME...",
    takes: [1, ANY_NUMBER],
    help: "Show how points in time are understood",
    load: async () => (await import("./time.ts")).timestamp,
  },
  {
    name: "image-policy",
    operands: "POLICY",
    takes: [1, 1],
    help: "Show what an image policy allows each partition",
    load: async () => (await import("./image-policy.ts")).imagePolicy,
  },
  {
    name: "capability",
    operands: "[NAME|NUMBER...]",
    takes: [0, ANY_NUMBER],
    help: "List capabilities",
    load: async () => (await import("./capability.ts")).capability,
  },
  {
    name: "smbios11",
    help: "List the SMBIOS strings of type 11",
    load: async () => (await import("./smbios.ts")).smbios11,
  },
  {
    name: "has-tpm2",
    help: "Say which parts of TPM support this system has",
    load: async () => (await import("../shared/tpm/support-report.ts")).reportTpmSupport,
  },
  {
    name: "pcrs",
    operands: "[PCR...]",
    takes: [0, ANY_NUMBER],
    help: "List PCRs with their names and values",
    load: async () => (await import("./pcrs.ts")).pcrs,
  },
  {
    name: "srk",
    help: "Write the public part of the TPM's storage root key",
    load: async () => (await import("./srk.ts")).srk,
  },
];

function flag(option: Omit<Flag<Settings>, "apply">, change: Partial<Settings>): Flag<Settings> {
  return { ...option, apply: (settings) => Object.assign(settings, change) };
}

const UNSUPPORTED: Option<Settings>[] = [
  ..."global order require table detailed tldr man generators".split(" ").map((name) => unsupported<Settings>(name)),
  ...`recursive-errors offline threshold security-policy from-pattern to-pattern fuzz iterations base-time profile
    scale-svg`
    .split(/\s+/)
    .map((name) => unsupported<Settings>(name, "VALUE")),
  { ...unsupported("host", "HOST"), short: "H" },
  { ...unsupported("machine", "NAME"), short: "M" },
];

export const table: OptionTable<Settings> = {
  name: "systemd-analyze",
  summary: "Evaluate conditions, versions, times and policies, and look at the firmware and the TPM.",
  usage: ["[OPTION...] COMMAND"],
  verbs: COMMANDS,
  groups: [
    {
      title: "Options",
      options: [
        flag({ long: "quiet", short: "q", help: "Leave out remarks; for has-tpm2, all output" }, { quiet: true }),
        flag({ long: "mask", short: "m", help: "Give capability one set, in hexadecimal" }, { mask: true }),
        jsonOption(),
        noPagerOption,
        noLegendOption,
        ...UNSUPPORTED,
      ],
    },
    {
      title: "For condition",
      options: [
        {
          long: "unit",
          value: "UNIT",
          help: "Take the conditions from this unit's files",
          apply: (settings, unit) => Object.assign(settings, { unit }),
        },
        {
          long: "instance",
          value: "NAME",
          help: "The instance, if the unit is a template",
          apply: (settings, instance) => Object.assign(settings, { instance }),
        },
        flag({ long: "system", help: "Use the system's units and specifiers; the default" }, { forUser: false }),
        flag({ long: "user", help: "Use those of the calling user" }, { forUser: true }),
        {
          long: "root",
          value: "PATH",
          help: "Look for the unit below this directory",
          apply: (settings, value) => Object.assign(settings, { root: rootValue(value) }),
        },
        ...imageOptions<Settings>(),
      ],
    },
  ],
};
