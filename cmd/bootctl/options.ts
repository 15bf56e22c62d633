import { INSTALL_SOURCES } from "../../core/boot/choices.ts";
import { entryDirectoryOption, entryTokenOption } from "../shared/options/entries.ts";
import { imageOptions } from "../shared/options/image.ts";
import { keyOptions } from "../shared/options/keys.ts";
import {
  BadValue,
  booleanValue,
  choiceValue,
  type Option,
  type OptionTable,
  pathValue,
  rootValue,
} from "../shared/options/mod.ts";
import { jsonOption } from "../shared/output/json.ts";
import type { Query, Settings } from "./settings.ts";
import { VERBS } from "./verbs.ts";

const MAX_TITLE_BYTES = 255;

function query(name: Query, about: { short?: string; aliases?: string[]; help: string }): Option<Settings> {
  return { long: `print-${name}`, ...about, apply: (settings) => settings.queries.push(name) };
}

function flag(long: string, about: { short?: string; help: string; sets: Partial<Settings> }): Option<Settings> {
  return { long, ...about, apply: (settings) => Object.assign(settings, about.sets) };
}

function setting<Key extends keyof Settings>(
  key: Key,
  option: { long: string; value: string; help: string; parse(text: string): Settings[Key] } & Pick<
    Option<Settings>,
    "aliases" | "extension"
  > & { choices?: readonly string[] },
): Option<Settings> {
  return {
    ...option,
    apply(settings: Settings, text: string) {
      settings[key] = option.parse(text);
    },
  };
}

function titleValue(text: string): string {
  if (/^[^\0-\x1f\x7f\\"']+$/.test(text) && text.isWellFormed() && Buffer.byteLength(text) <= MAX_TITLE_BYTES)
    return text;
  throw new BadValue(`1 to ${MAX_TITLE_BYTES} bytes of text without quotes, backslashes or control characters`);
}

export const table: OptionTable<Settings> = {
  name: "bootctl",
  summary: "Inspect and manage the firmware's boot settings, boot menu entries and systemd-boot.",
  usage: ["[OPTION...] [COMMAND]"],
  verbs: VERBS,
  pagesHelp: ({ usesPager }) => usesPager,
  groups: [
    {
      title: "Instead of the status",
      options: [
        query("esp-path", { short: "p", aliases: ["print-path"], help: "Print where the ESP is mounted" }),
        query("boot-path", { short: "x", help: "Print where entries belong ($BOOT): XBOOTLDR, else the ESP" }),
        query("loader-path", { help: "Print the file of the boot loader that ran" }),
        query("stub-path", { help: "Print the file of the UKI that was booted" }),
        query("root-device", { short: "R", help: "Print the block device below /; twice, its whole disk" }),
      ],
    },
    {
      title: "Where to work",
      options: [
        setting("espPath", {
          long: "esp-path",
          aliases: ["path"],
          value: "PATH",
          help: "The ESP's mount point",
          parse: pathValue,
        }),
        setting("bootPath", { long: "boot-path", value: "PATH", help: "XBOOTLDR's mount point", parse: pathValue }),
        setting("root", { long: "root", value: "PATH", help: "Work on the system below PATH", parse: rootValue }),
        ...imageOptions<Settings>(),
        flag("no-variables", { help: "Leave the EFI variables alone", sets: { variables: false } }),
        setting("variables", {
          long: "variables",
          value: "BOOL",
          choices: ["yes", "no"],
          extension: true,
          help: "Whether to change EFI variables; yes holds with --root too",
          parse: booleanValue,
        }),
        flag("graceful", {
          help: "Succeed though there is no ESP, nothing to update, or no way to write a variable",
          sets: { isGraceful: true },
        }),
        flag("dry-run", { help: "With unlink and cleanup, only name the files", sets: { isDryRun: true } }),
      ],
    },
    {
      title: "Installing",
      options: [
        setting("installSource", {
          long: "install-source",
          value: "SOURCE",
          choices: INSTALL_SOURCES,
          help: "With --root, take systemd-boot from the image, the host, or the first that has it (auto)",
          parse: (text) => choiceValue(text, INSTALL_SOURCES),
        }),
        flag("all-architectures", {
          help: "Take the binaries of every architecture; implies --no-variables",
          sets: { allArchitectures: true },
        }),
        setting("writesSeed", {
          long: "random-seed",
          value: "BOOL",
          choices: ["yes", "no"],
          help: "Whether install writes a seed",
          parse: booleanValue,
        }),
        entryTokenOption(),
        {
          ...entryDirectoryOption("Whether install makes, and remove removes, $BOOT/TOKEN"),
          aliases: ["make-machine-id-directory"],
        },
        setting("optionTitle", {
          long: "efi-boot-option-description",
          value: "TEXT",
          help: "The title in the firmware's boot menu",
          parse: titleValue,
        }),
        setting("autoEnroll", {
          long: "secure-boot-auto-enroll",
          value: "BOOL",
          choices: ["yes", "no"],
          help: "Put signed PK, KEK and db on the ESP for systemd-boot to enrol",
          parse: booleanValue,
        }),
        ...keyOptions<Settings>({
          key: "The RSA key that signs them",
          certificate: "Its certificate, which is enrolled",
        }),
      ],
    },
    {
      title: "Output",
      options: [
        jsonOption(),
        flag("quiet", { short: "q", help: "Print no result for is-installed and check", sets: { isQuiet: true } }),
        flag("no-pager", { help: "Do not start a pager", sets: { usesPager: false } }),
      ],
    },
  ],
};
