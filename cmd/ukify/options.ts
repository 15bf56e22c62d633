import { emptyRecipe, PHASE_LIST, type Recipe } from "../../core/uki/recipe.ts";
import { CONTENT_SETTINGS, type Setting, SIGNING_SETTINGS } from "../../core/uki/settings.ts";
import { BadValue, choiceValue, expecting, finishWith, type Option, type OptionTable } from "../shared/options/mod.ts";
import type { JsonMode } from "../shared/output/json.ts";
import { SDBOX_VERSION, SYSTEMD_VERSION } from "../shared/version.ts";

const JSON_MODES = ["pretty", "short", "off"] as const;

export interface Settings {
  recipe: Recipe;
  /** The nth of each list belong together. */
  privateKeys: string[];
  publicKeys: string[];
  phases: string[][];
  /** As given, since build and inspect read them differently. */
  sections: string[];
  config?: string;
  output?: string;
  summary?: boolean;
  measure?: boolean;
  all?: boolean;
  json: JsonMode;
}

export function defaultSettings(): Settings {
  return { recipe: emptyRecipe(), privateKeys: [], publicKeys: [], phases: [], sections: [], json: "off" };
}

function recipeOption({ option, value, help, expected, apply }: Setting): Option<Settings> {
  return {
    long: option,
    value,
    help,
    apply({ recipe }, text) {
      if (!apply(recipe, text)) throw new BadValue(expected);
    },
  };
}

function list(
  of: (settings: Settings) => string[],
  about: { long: string; value: string; help: string },
): Option<Settings> {
  return {
    ...about,
    help: `${about.help}; may be repeated`,
    apply: (settings: Settings, text: string) => of(settings).push(text),
  };
}

function flag(sets: Partial<Settings>, about: { long?: string; short?: string; help: string }): Option<Settings> {
  return { ...about, apply: (settings: Settings) => void Object.assign(settings, sets) };
}

function signKernel(isWanted: boolean, help: string): Option<Settings> {
  const long = isWanted ? "sign-kernel" : "no-sign-kernel";
  return { long, help, apply: ({ recipe }: Settings) => void Object.assign(recipe, { signKernel: isWanted }) };
}

export const table: OptionTable<Settings> = {
  name: "ukify",
  summary: "Build, sign and inspect unified kernel images (UKIs) and their add-ons.",
  usage: ["[OPTION...] build", "[OPTION...] genkey", "[OPTION...] inspect FILE..."],
  verbs: [
    { name: "build", help: "Put a stub, a kernel and its initrd into one EFI program, and sign it" },
    { name: "genkey", help: "Make the keys and the certificate that the settings name" },
    { name: "inspect", operands: "FILE...", help: "Show the sections of images" },
  ],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "config",
          short: "c",
          value: "PATH",
          help: "Read settings from this file, not from systemd/ukify.conf in /etc, /run or /usr/lib",
          apply: (settings, config) => Object.assign(settings, { config }),
        },
        flag({ summary: true }, { long: "summary", help: "Show the settings in effect, and do nothing" }),
        {
          long: "output",
          short: "o",
          value: "PATH",
          help: "The image; by default the kernel's name with .efi or .unsigned.efi",
          apply: (settings, output) => Object.assign(settings, { output }),
        },
        flag({ measure: true }, { long: "measure", help: "Print the values that the image will leave in PCR 11" }),
        flag({ measure: false }, { long: "no-measure", help: "Undo that" }),
        list(({ recipe }) => recipe.tools, { long: "tools", value: "DIR", help: "Look here first for pesign" }),
        {
          long: "version",
          help: "Show the version",
          apply: () => finishWith(`ukify ${SYSTEMD_VERSION} (${SYSTEMD_VERSION}-sdbox-${SDBOX_VERSION})\n`),
        },
      ],
    },
    {
      title: "Content",
      options: [
        ...CONTENT_SETTINGS.map(recipeOption),
        list(({ sections }) => sections, {
          long: "section",
          value: "NAME:TEXT|@PATH",
          help: "Any other section; for inspect, NAME:text|binary[@PATH]",
        }),
        list(({ recipe }) => recipe.joinedProfiles, {
          long: "join-profile",
          value: "PATH",
          help: "A profile built earlier",
        }),
      ],
    },
    {
      title: "Signing",
      options: [
        list(({ privateKeys }) => privateKeys, {
          long: "pcr-private-key",
          value: "KEY",
          help: "A key that signs PCR 11",
        }),
        list(({ publicKeys }) => publicKeys, { long: "pcr-public-key", value: "PATH", help: "Its public key" }),
        {
          long: "phases",
          value: "LIST",
          help: "The phase paths that it signs; may be repeated",
          apply: ({ phases }, text) => phases.push(expecting(PHASE_LIST.expected, PHASE_LIST.parse(text))),
        },
        ...SIGNING_SETTINGS.map(recipeOption),
        signKernel(true, "Sign the kernel inside, even if it has a signature"),
        signKernel(false, "Do not sign it, even if it has none"),
      ],
    },
    {
      title: "For inspect",
      options: [
        flag({ all: true }, { long: "all", help: "Show every section" }),
        {
          long: "json",
          value: "MODE",
          choices: JSON_MODES,
          help: "Print JSON: pretty, short or off",
          apply: (settings, text) => Object.assign(settings, { json: choiceValue(text, JSON_MODES) }),
        },
        flag({ json: "pretty" }, { short: "j", help: "The same as --json=pretty" }),
      ],
    },
  ],
};
