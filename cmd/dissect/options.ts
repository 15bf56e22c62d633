import { readFile } from "../../core/fs/read.ts";
import { parseRootHash, type SystemRole } from "../../core/image/types.ts";
import { imagePolicyOption } from "../shared/options/image.ts";
import {
  booleanValue,
  choiceValue,
  expecting,
  finishWith,
  type Option,
  type OptionTable,
  pathValue,
  unsupported,
} from "../shared/options/mod.ts";
import { jsonOption } from "../shared/output/json.ts";
import { type Action, DISCARD_MODES, type Settings } from "./settings.ts";

const LONGEST_REFERENCE = 63;

function flag(names: { long?: string; short?: string }, help: string, sets: Partial<Settings>): Option<Settings> {
  return { ...names, help, apply: (settings) => Object.assign(settings, sets) };
}

function command(action: Action, help: string, short?: string): Option<Settings> {
  return flag({ long: action, ...(short && { short }) }, help, { action });
}

function toggle(long: string, key: "runsFsck" | "grows" | "hashesFiles", help: string): Option<Settings> {
  return {
    long,
    value: "BOOL",
    choices: ["yes", "no"],
    help,
    apply(settings, text) {
      settings[key] = booleanValue(text);
    },
  };
}

function signatureValue(text: string): Buffer {
  const encoded = /^base64:(.*)$/s.exec(text)?.[1]?.replace(/\s/g, "");
  if (encoded === undefined) return readFile(text);
  return expecting("Base64", /^[\w+/-]+={0,2}$/.test(encoded) ? Buffer.from(encoded, "base64") : undefined);
}

function hashOptions(role: SystemRole): Option<Settings>[] {
  const extension = role === "usr";
  return [
    {
      long: `${role}-hash`,
      value: "HASH",
      extension,
      help: `Check the ${role} partition against this dm-verity root hash`,
      apply({ verity }, text) {
        verity[role].hash = expecting("32 or more hexadecimal digits", parseRootHash(text));
        verity[role].isDemanded = true;
        verity[role].origin = `--${role}-hash`;
      },
    },
    {
      long: `${role}-hash-sig`,
      value: "FILE",
      extension,
      help: "Its PKCS #7 signature: a file, or base64:DATA",
      apply({ verity }, text) {
        verity[role].signature = signatureValue(text);
      },
    },
  ];
}

export const table: OptionTable<Settings> = {
  name: "systemd-dissect",
  summary: "Describe, check and mount disk images, and copy files in and out of them.",
  usage: [
    "[OPTION...] [--validate | --list | --mtree | --attach] IMAGE",
    "[OPTION...] --copy-from IMAGE PATH [TARGET]",
    "[OPTION...] --copy-to IMAGE [SOURCE] PATH",
    "[OPTION...] --with IMAGE [COMMAND...]",
    "[OPTION...] --mount IMAGE DIRECTORY",
    "[OPTION...] --umount DIRECTORY",
    "[OPTION...] --detach DEVICE|IMAGE",
  ],
  pagesHelp: ({ usesPager }) => usesPager,
  groups: [
    {
      title: "Instead of the description",
      options: [
        command("validate", "Check the partitions against the image policy; needs no privileges"),
        command("list", "Print the path of every file", "l"),
        command("mtree", "Print every file with its owner, mode and SHA-256"),
        command("copy-from", "Copy a file or a tree out, or a file to standard output", "x"),
        command("copy-to", "Copy a file, a tree or standard input in", "a"),
        command("with", "Run a command, or a shell, in the mounted image"),
        command("mount", "Mount the image's partitions as one tree", "m"),
        flag({ short: "M" }, "The same, and make the directory", { action: "mount", makesDirectory: true }),
        command("umount", "Unmount such a tree", "u"),
        flag({ short: "U" }, "The same, and remove the directory", { action: "umount", removesDirectory: true }),
        command("attach", "Put the image on a loop device, and print its path"),
        command("detach", "Free that loop device"),
        unsupported("make-archive"),
        unsupported("discover"),
      ],
    },
    {
      title: "Trust",
      options: [
        imagePolicyOption(),
        ...hashOptions("root"),
        ...hashOptions("usr"),
        {
          long: "verity-data",
          value: "FILE",
          help: "The hash tree of an image that has no partitions",
          apply({ verity }, text) {
            verity.tree = pathValue(text);
          },
        },
      ],
    },
    {
      title: "Mounting",
      options: [
        flag({ long: "read-only", short: "r" }, "Change nothing in the image", { isReadOnly: true }),
        flag({ long: "in-memory" }, "Work on a copy in memory", { inMemory: true }),
        toggle("fsck", "runsFsck", "Whether file systems are checked before they are written to"),
        toggle("growfs", "grows", "Whether those marked for it grow to fill their partitions"),
        {
          long: "discard",
          value: "MODE",
          choices: DISCARD_MODES,
          help: "Pass on freed blocks: disabled, loop (in image files), all, or crypt (through LUKS too)",
          apply(settings, text) {
            if (text === "list") finishWith(`${DISCARD_MODES.join("\n")}\n`);
            settings.discard = choiceValue(text, DISCARD_MODES);
          },
        },
        flag({ long: "mkdir" }, "With --mount, make the directory if it is missing", { makesDirectory: true }),
        flag({ long: "rmdir" }, "With --umount, remove the directory", { removesDirectory: true }),
        {
          long: "loop-ref",
          value: "NAME",
          help: "What the loop device gives as the name of its file",
          apply(settings, text) {
            const fits = Buffer.byteLength(text) <= LONGEST_REFERENCE;
            settings.reference = expecting(`at most ${LONGEST_REFERENCE} bytes`, fits ? text : undefined) || undefined;
          },
        },
      ],
    },
    {
      title: "Output",
      options: [
        jsonOption(),
        toggle("mtree-hash", "hashesFiles", "Whether --mtree reads the files for their SHA-256"),
        flag({ long: "no-legend" }, "Leave out the table's heading", { hasLegend: false }),
        flag({ long: "no-pager" }, "Do not start a pager", { usesPager: false }),
      ],
    },
  ],
};
