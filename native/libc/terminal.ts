import type { Pointer } from "bun:ffi";
import { cString, readCString } from "../library.ts";
import * as abi from "./abi.ts";
import type { Descriptor } from "./descriptor.ts";
import { libc } from "./errno.ts";

const c = libc.functions({
  isatty: { args: ["i32"], returns: "i32" },
  ioctl: { args: ["i32", "u64", "ptr"], returns: "i32" },
  setlocale: { args: ["i32", "ptr"], returns: "ptr" },
  nl_langinfo: { args: ["i32"], returns: "ptr" },
});

export function isTerminal(file: Descriptor): boolean {
  return c.isatty(file.fd) === 1;
}

export function terminalSize(file: Descriptor): { columns: number; rows: number } | undefined {
  const { size, offsets } = abi.winsize;
  const window = Buffer.alloc(size);
  if (c.ioctl(file.fd, abi.TIOCGWINSZ, window) !== 0) return undefined;
  return { columns: window.readUInt16LE(offsets.ws_col), rows: window.readUInt16LE(offsets.ws_row) };
}

/** The user's locale for `purpose`, or undefined if it is not installed. Leaves the process in the C locale. */
export function localeFor(purpose: "characters" | "messages"): { name: string; codeset: string } | undefined {
  const category = purpose === "characters" ? abi.LC_CTYPE : abi.LC_MESSAGES;
  const name = c.setlocale(category, cString(""));
  if (name === null) return undefined;
  const locale = { name: readCString(name), codeset: readCString(c.nl_langinfo(abi.CODESET) as Pointer) };
  c.setlocale(category, cString("C"));
  return locale;
}
