import { cString } from "../../library.ts";
import { checked, libc } from "../errno.ts";
import { MNT_DETACH } from "./mounting.abi.ts";

const c = libc.functions({
  mount: { args: ["ptr", "ptr", "ptr", "u64", "ptr"], returns: "i32" },
  umount2: { args: ["ptr", "i32"], returns: "i32" },
});

/** `flags` are MS_*; `options` are the file system's own, separated by commas. */
export function mount(
  source: string,
  target: string,
  { type, flags, options = "" }: { type: string; flags: number; options?: string },
): void {
  checked(() => c.mount(cString(source), cString(target), cString(type), flags, cString(options)), "mount", source);
}

/** The mount leaves the tree at once, and ends when its last file is closed. */
export function detachMount(target: string): void {
  checked(() => c.umount2(cString(target), MNT_DETACH), "unmount", target);
}

/** A mount that is in use is the error EBUSY. */
export function unmount(target: string): void {
  checked(() => c.umount2(cString(target), 0), "unmount", target);
}
