import { decodeTerminated } from "../bytes.ts";
import { cString, nativeLibrary } from "../library.ts";

const c = nativeLibrary("libblkid.so.1", "identifying file systems and partitions").functions({
  blkid_safe_string: { args: ["ptr", "ptr", "usize"], returns: "i32" },
});

/** A label as libblkid spells it for udev: without white space, control characters or stray bytes. */
export function safeString(text: string): string {
  const source = cString(text);
  const result = Buffer.alloc(source.length + 1);
  c.blkid_safe_string(source, result, result.length);
  return decodeTerminated(result);
}
