// What the options choose.

import type { InstallSource, TokenChoice } from "../../core/boot/choices.ts";
import type { KnownEntries } from "../../core/boot/partitions.ts";
import type { ImageSettings } from "../shared/options/image.ts";
import type { KeySettings } from "../shared/options/keys.ts";
import type { JsonMode } from "../shared/output/json.ts";

export type Query = "esp-path" | "boot-path" | "loader-path" | "stub-path" | "root-device";

export interface Settings extends ImageSettings, KeySettings {
  /** The partitions of --image. */
  imageEntries?: KnownEntries | undefined;
  espPath?: string | undefined;
  bootPath?: string | undefined;
  /** The --print-* options, as often as each was given. */
  queries: Query[];
  /** Undefined leaves it to the other options. */
  variables?: boolean;
  isGraceful?: boolean;
  isQuiet?: boolean;
  isDryRun?: boolean;
  usesPager: boolean;
  json: JsonMode;
  installSource: InstallSource;
  allArchitectures?: boolean;
  writesSeed: boolean;
  entryToken: TokenChoice;
  entryDirectory: boolean | "auto";
  optionTitle: string;
  autoEnroll?: boolean;
}

/** A command. Returns the exit status. */
export type Action = (settings: Settings, ...operands: string[]) => number | Promise<number>;

export const defaultSettings = (): Settings => ({
  queries: [],
  usesPager: true,
  json: "off",
  installSource: "auto",
  writesSeed: true,
  entryToken: "auto",
  entryDirectory: false,
  optionTitle: "Linux Boot Manager",
});
