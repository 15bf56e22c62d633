import { remembering } from "../../text/remembered.ts";

/** Those that udevd 257 has, and then our own. */
const BUILTIN_NAMES = [
  "blkid",
  "btrfs",
  "hwdb",
  "input_id",
  "keyboard",
  "kmod",
  "net_driver",
  "net_id",
  "net_setup_link",
  "path_id",
  "usb_id",
  "uaccess",
  "device_mapper",
  "disk_id",
];

/** The builtin that a command calls. Like udevd, it takes any start of a name. */
export const builtinName = remembering((command): string | undefined => {
  const word = /^[ \t\n\r]*([^ \t\n\r]*)/.exec(command)?.[1] ?? "";
  return BUILTIN_NAMES.find((name) => name.startsWith(word));
});
