// Type #1 entries: text files in /loader/entries.

import { simplifyPath, splitPath } from "../../fs/path.ts";
import type { Entry, Problem } from "./entry.ts";
import { parseSettings, type Setting, unknownKey } from "./settings-file.ts";

export const TYPE1_DIRECTORY = "/loader/entries";

const TEXT_FIELDS = new Map<string, "title" | "sortKey" | "version" | "machineId" | "architecture" | "ukiUrl">([
  ["title", "title"],
  ["sort-key", "sortKey"],
  ["version", "version"],
  ["machine-id", "machineId"],
  ["architecture", "architecture"],
  ["uki-url", "ukiUrl"],
]);

/** The boot loader tells the kind of an extra file by its name. */
const EXTRA_NAME = /\.(addon\.efi|cred|confext\.raw|sysext\.raw)$/i;

function pathFault(path: string): string | undefined {
  if (path.endsWith("/")) return "it ends in a slash";
  return splitPath(path).includes("..") ? "it has a '..' component" : undefined;
}

/** Fills `entry` from the text of its file, which is called `path` in the problems that are returned. */
export function parseType1(entry: Entry, { bytes, path }: { bytes: Uint8Array; path: string }): Problem[] {
  const { settings, problems } = parseSettings(bytes, path);
  const usablePaths = ({ key, line }: Setting, words: string[]): string[] =>
    words.flatMap((word) => {
      const fault = pathFault(word);
      if (fault === undefined) return simplifyPath(`/${word}`);
      problems.push({ severity: "error", path, line, message: `${key} ${word} is ignored: ${fault}` });
      return [];
    });
  const warn = ({ line }: Setting, message: string): number =>
    problems.push({ severity: "warning", path, line, message });

  for (const setting of settings) {
    const { key, value } = setting;
    const field = TEXT_FIELDS.get(key);
    if (field !== undefined) entry[field] = value;
    else if (key === "options") entry.options = entry.options === undefined ? value : `${entry.options} ${value}`;
    else if (key === "initrd") entry.initrds.push(...usablePaths(setting, [value]));
    else if (key === "devicetree-overlay") {
      for (const file of usablePaths(setting, value.split(/[ \t]+/))) entry.overlays.push(file);
    } else if (key === "extra") {
      for (const file of usablePaths(setting, value.split(/[ \t]+/))) {
        if (EXTRA_NAME.test(file)) entry.extras.push(file);
        else warn(setting, `extra ${file} is ignored: it is no .addon.efi, .cred, .confext.raw or .sysext.raw`);
      }
    } else if (key === "profile") {
      if (/^\d{1,9}$/.test(value)) entry.ukiProfile = Number(value);
      else warn(setting, `profile ${value} is ignored: it is not a number`);
    } else if (key === "linux" || key === "efi" || key === "uki" || key === "devicetree") {
      for (const file of usablePaths(setting, [value])) entry[key] = file;
    } else problems.push(unknownKey(setting, path));
  }
  return problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}
