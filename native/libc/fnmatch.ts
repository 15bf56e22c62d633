import { cString } from "../library.ts";
import { libc } from "./errno.ts";

const c = libc.functions({ fnmatch: { args: ["ptr", "ptr", "i32"], returns: "i32" } });

const SHORT_TEXT = 1024;
const scratch = [0, 1].map(() => Buffer.allocUnsafeSlow(3 * SHORT_TEXT + 1)) as [Buffer, Buffer];

/** Rules and the hardware database match so often that making two buffers each time would cost more than the call. */
function cStringIn(buffer: Buffer, text: string): Buffer {
  if (text.length > SHORT_TEXT || !text.isWellFormed() || text.includes("\0")) return cString(text);
  buffer[buffer.write(text)] = 0;
  return buffer;
}

/** fnmatch(3); `flags` are FNM_*. */
export function matchesPattern(pattern: string, text: string, flags = 0): boolean {
  return c.fnmatch(cStringIn(scratch[0], pattern), cStringIn(scratch[1], text), flags) === 0;
}
