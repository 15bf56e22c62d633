// What systemd-hwdb and `udevadm hwdb` have in common.

import type { Rooted } from "../../../core/fs/resolve.ts";
import { type Option, rootValue } from "../options/mod.ts";

export interface HwdbSettings extends Rooted {
  isStrict?: boolean;
  inUsr?: boolean;
}

export const HWDB_OPTIONS: readonly Option<HwdbSettings>[] = [
  {
    long: "root",
    short: "r",
    value: "PATH",
    help: "Work on the system below PATH",
    apply: (settings, text) => void Object.assign(settings, { root: rootValue(text) }),
  },
  {
    long: "usr",
    help: "Write the database to /usr/lib/udev, not /etc/udev",
    apply: (settings) => void Object.assign(settings, { inUsr: true }),
  },
  {
    long: "strict",
    short: "s",
    help: "End with status 1 if a line or a file had to be left out",
    apply: (settings) => void Object.assign(settings, { isStrict: true }),
  },
];
