// What the options choose.

import type { ImagePolicy } from "../../core/image/policy.ts";
import type { VeritySettings } from "../../core/image/verity.ts";
import type { JsonMode } from "../shared/output/json.ts";

export type Action =
  | "describe"
  | "validate"
  | "list"
  | "mtree"
  | "copy-from"
  | "copy-to"
  | "with"
  | "mount"
  | "umount"
  | "attach"
  | "detach";

export const DISCARD_MODES = ["disabled", "all", "crypt", "loop"] as const;

export interface Settings {
  action: Action;
  imagePolicy?: ImagePolicy;
  verity: VeritySettings;
  isReadOnly: boolean;
  runsFsck: boolean;
  grows: boolean;
  discard: (typeof DISCARD_MODES)[number];
  inMemory?: boolean;
  makesDirectory?: boolean;
  removesDirectory?: boolean;
  reference?: string | undefined;
  hashesFiles: boolean;
  json: JsonMode;
  usesPager: boolean;
  hasLegend: boolean;
}

export const defaultSettings = (): Settings => ({
  action: "describe",
  verity: { root: {}, usr: {} },
  isReadOnly: false,
  runsFsck: true,
  grows: true,
  discard: "disabled",
  hashesFiles: true,
  json: "off",
  usesPager: true,
  hasLegend: true,
});
