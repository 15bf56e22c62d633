// The scripts that tie sdbox into initramfs-tools, dracut and Debian's kernel packages.

import { joinPath } from "../fs/path.ts";
import { type Item, MARK } from "../install/mod.ts";
import boot from "./scripts/boot.sh" with { type: "text" };
import initrdUpdated from "./scripts/debian-initrd-updated.sh" with { type: "text" };
import kernelAdded from "./scripts/debian-kernel-postinst.sh" with { type: "text" };
import kernelRemoved from "./scripts/debian-kernel-postrm.sh" with { type: "text" };
import dracutLeave from "./scripts/dracut-leave.sh" with { type: "text" };
import dracutModule from "./scripts/dracut-module.sh" with { type: "text" };
import dracutUnlock from "./scripts/dracut-unlock.sh" with { type: "text" };
import debianDevices from "./scripts/initramfs-tools-devices.sh" with { type: "text" };
import debianHook from "./scripts/initramfs-tools-hook.sh" with { type: "text" };
import debianLeave from "./scripts/initramfs-tools-leave.sh" with { type: "text" };
import debianUnlock from "./scripts/initramfs-tools-unlock.sh" with { type: "text" };
import settings from "./scripts/settings.sh" with { type: "text" };

export const DRACUT_MODULE = "91sdbox";

/** For each generator, its scripts by their paths below its directory. */
export const GENERATORS = {
  "initramfs-tools": {
    "scripts/init-top/sdbox": debianDevices,
    "scripts/local-top/sdbox": debianUnlock,
    "scripts/local-block/sdbox": debianUnlock,
    "scripts/local-premount/sdbox": debianUnlock,
    "scripts/init-bottom/sdbox": debianLeave,
    "hooks/sdbox": debianHook,
  },
  dracut: {
    [`${DRACUT_MODULE}/sdbox-unlock.sh`]: dracutUnlock,
    [`${DRACUT_MODULE}/sdbox-leave.sh`]: dracutLeave,
    [`${DRACUT_MODULE}/module-setup.sh`]: dracutModule,
  },
  "kernel-install": {
    "kernel/postinst.d/zz-sdbox": kernelAdded,
    "kernel/postrm.d/zz-sdbox": kernelRemoved,
    "initramfs/post-update.d/sdbox": initrdUpdated,
  },
};

export type Generator = keyof typeof GENERATORS;

/** `executable` is quoted for a shell. */
export function hookItems(generator: Generator, { directory, executable }: { directory: string; executable: string }) {
  const filledIn = settings.trimEnd().replace("@SDBOX@", () => executable);
  return Object.entries(GENERATORS[generator]).map(([path, script]) => ({
    path: joinPath(directory, path),
    text: script.replace("@MARK@", MARK).replace("@SETTINGS@", () => filledIn),
    isScript: true,
  }));
}

/** What the hooks' scripts find in the initrd. Only sdbox reads these, so no other program's files are in the way. */
export function bootItems(tools: readonly string[], crypttab: string): Item[] {
  return [
    { path: "/usr/lib/sdbox/boot", text: boot.replace("@MARK@", MARK), isScript: true },
    { path: "/etc/sdbox/tools", text: `${tools.join(" ")}\n` },
    { path: "/etc/sdbox/crypttab", text: crypttab },
  ];
}
