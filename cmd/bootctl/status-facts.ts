// What `status` has found, for its text and its JSON.

import type { Menu } from "../../core/boot/entries/menu.ts";
import type { Partition } from "../../core/boot/partitions.ts";
import type { FirmwareStatus } from "../../core/boot/status.ts";

export interface Status {
  /** Undefined without UEFI, and for another system's root. */
  firmware: FirmwareStatus | undefined;
  esp: Partition | undefined;
  xbootldr: Partition | undefined;
  loaders: { path: string; info: string | undefined }[] | undefined;
  /** Why the ESP could not be searched for them. */
  loadersFailure: string | undefined;
  hasSeed: boolean | undefined;
  token: string | undefined;
  menu: Menu | undefined;
}
