// What /proc says about a process, spelled as the journal's trusted fields spell it.

import { encodeBytes } from "../../../native/bytes.ts";
import { tryReadLink, tryReadString } from "../../../native/libc/files/quiet-read.ts";

const UNSET_ID = "4294967295";
const LONGEST_COMMAND_LINE = 2 * 1024 * 1024;
const NAMED_ESCAPES: Readonly<Record<number, string>> = { 7: "a", 8: "b", 9: "t", 10: "n", 11: "v", 12: "f", 13: "r" };

function escapeBytes(character: string): string {
  if (/[ -~]/.test(character)) return `\\${character}`;
  return Array.from(
    encodeBytes(character),
    (byte) => `\\${NAMED_ESCAPES[byte] ?? byte.toString(8).padStart(3, "0")}`,
  ).join("");
}

function quoteWord(word: string): string {
  if (!/^$|[\0- \x7f"\\`$*?['()<>|&;!\udc80-\udcff]/u.test(word)) return word;
  return `"${word.replace(/[\0-\x1f\x7f"\\`$\udc80-\udcff]/gu, escapeBytes)}"`;
}

/** The words of /proc/PID/cmdline, quoted where a shell would need it. */
export function quoteCommandLine(raw: string): string | undefined {
  const words = raw.slice(0, LONGEST_COMMAND_LINE).split("\0");
  while (words.at(-1) === "") words.pop();
  return words.length === 0 ? undefined : words.map(quoteWord).join(" ");
}

/** By the names of the fields, without their prefix. What cannot be read, as when the process is gone, is left out. */
export function describeProcess(pid: number): Record<string, string | undefined> {
  const read = (name: string): string | undefined => tryReadString(`/proc/${pid}/${name}`);
  const auditId = (name: string): string | undefined => {
    const id = read(name);
    return id === UNSET_ID ? undefined : id;
  };
  const command = read("comm");
  if (command === undefined) return {};
  const status = read("status") ?? "";
  return {
    UID: /^Uid:\s*(\d+)/m.exec(status)?.[1],
    GID: /^Gid:\s*(\d+)/m.exec(status)?.[1],
    COMM: command.replace(/[\n\r].*/s, "").replace(/[^ -~]|["'\\]/gu, escapeBytes) || undefined,
    EXE: tryReadLink(`/proc/${pid}/exe`)?.replace(/ \(deleted\)$/, ""),
    CMDLINE: quoteCommandLine(read("cmdline") ?? ""),
    CAP_EFFECTIVE: /^CapEff:\s*0*([\da-f]+)/m.exec(status)?.[1],
    SELINUX_CONTEXT: read("attr/current")?.replace(/\0.*/s, "") || undefined,
    AUDIT_SESSION: auditId("sessionid"),
    AUDIT_LOGINUID: auditId("loginuid"),
  };
}
