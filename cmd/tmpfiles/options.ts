import { simplifyPath } from "../../core/fs/path.ts";
import { type ImageSettings, imageOptions } from "../shared/options/image.ts";
import { expecting, type Flag, type OptionTable, rootValue } from "../shared/options/mod.ts";
import { type JsonMode, jsonOption } from "../shared/output/json.ts";

export function defaultSettings() {
  return {
    create: false,
    clean: false,
    remove: false,
    purge: false,
    check: false,
    catConfig: false,
    tldr: false,
    explained: [] as string[],
    forUser: false,
    boot: false,
    graceful: false,
    dryRun: false,
    inline: false,
    noPager: false,
    prefixes: [] as string[],
    excludedPrefixes: [] as string[],
    root: undefined as string | undefined,
    replace: undefined as string | undefined,
    json: "off" as JsonMode,
  };
}

export type Settings = ReturnType<typeof defaultSettings> & ImageSettings;

type Switch = { [Key in keyof Settings]-?: Settings[Key] extends boolean ? Key : never }[keyof Settings];

function flag(long: string, { sets, help }: { sets: Switch; help: string }): Flag<Settings> {
  return {
    long,
    help,
    apply(settings) {
      settings[sets] = true;
    },
  };
}

export const VIRTUAL_FILE_SYSTEMS = ["/dev", "/proc", "/run", "/sys"];

export const table: OptionTable<Settings> = {
  name: "systemd-tmpfiles",
  summary: "Make, adjust and delete files as the lines in tmpfiles.d say.",
  usage: ["ACTION... [OPTION...] [FILE...]"],
  groups: [
    {
      title: "Actions",
      options: [
        flag("create", { sets: "create", help: "Make what is missing; set modes, owners and attributes" }),
        flag("clean", { sets: "clean", help: "Delete what is older than its directory's age" }),
        flag("remove", { sets: "remove", help: "Delete the paths of r and R lines, and empty those of D lines" }),
        flag("purge", { sets: "purge", help: "Delete the paths of the $ lines in each FILE" }),
        { ...flag("check", { sets: "check", help: "List what differs from the configuration" }), extension: true },
        {
          long: "explain",
          value: "PATH",
          extension: true,
          help: "Show the lines that govern PATH, and whether --clean would delete it",
          apply: (settings, value) => settings.explained.push(expecting("a path", value || undefined)),
        },
        {
          long: "cat-config",
          help: "Print the configuration files",
          apply: (settings) => Object.assign(settings, { catConfig: true, tldr: false }),
        },
        flag("tldr", { sets: "tldr", help: "Print them without comments and empty lines" }),
      ],
    },
    {
      title: "Choosing lines",
      options: [
        flag("user", { sets: "forUser", help: "Read user-tmpfiles.d, not tmpfiles.d" }),
        flag("boot", { sets: "boot", help: "Include the lines marked with !" }),
        {
          long: "prefix",
          value: "PATH",
          help: "Take only lines for PATH and below; may be repeated",
          apply: (settings, value) => settings.prefixes.push(value),
        },
        {
          long: "exclude-prefix",
          value: "PATH",
          help: "Leave out lines for PATH and below; may be repeated",
          apply: (settings, value) => settings.excludedPrefixes.push(value),
        },
        {
          short: "E",
          help: `Leave out lines for ${VIRTUAL_FILE_SYSTEMS.join(", ")}`,
          apply: (settings) => settings.excludedPrefixes.push(...VIRTUAL_FILE_SYSTEMS),
        },
        {
          long: "replace",
          value: "PATH",
          help: "Read all files, with the FILE operands standing in for PATH",
          apply(settings, value) {
            const isValid = value.startsWith("/") && value.endsWith(".conf");
            settings.replace = expecting(
              "an absolute path that ends in .conf",
              isValid ? simplifyPath(value) : undefined,
            );
          },
        },
        { ...flag("inline", { sets: "inline", help: "Take each operand as a line, not as a file" }), extension: true },
      ],
    },
    {
      title: "Options",
      options: [
        {
          long: "root",
          value: "PATH",
          help: "Work inside this directory, with its files, users and groups",
          apply(settings, value) {
            settings.root = rootValue(value);
          },
        },
        flag("graceful", { sets: "graceful", help: "Pass over users and groups that do not exist" }),
        { ...flag("dry-run", { sets: "dryRun", help: "Say what would change, and change nothing" }), short: "n" },
        { ...jsonOption<Settings>(), extension: true },
        flag("no-pager", { sets: "noPager", help: "Print directly, with no pager" }),
        ...imageOptions<Settings>(),
      ],
    },
  ],
};
