// --list and --mtree.

import { type Visit, walkTree } from "../../core/fs/walk.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { encodeBytes } from "../../native/bytes.ts";
import { O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { type Descriptor, type FileType, open, read, readLink, STDOUT, stat } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { colorsEnabled, paint, RESET, type Style, styleSequence } from "../shared/output/color.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import { inTree } from "./enter.ts";
import type { Settings } from "./settings.ts";

const TYPES: Record<FileType, { name: string; style?: Style }> = {
  file: { name: "file" },
  directory: { name: "dir", style: "boldBlue" },
  symlink: { name: "link", style: "boldCyan" },
  fifo: { name: "fifo", style: "boldOlive" },
  character: { name: "char", style: "boldOlive" },
  block: { name: "block", style: "boldOlive" },
  socket: { name: "socket", style: "boldMagenta" },
};

const slash = ({ isDirectory }: Visit): string => (isDirectory ? paint("grey", "/") : "");

/** What cannot be read is named, the rest is printed, and the status is 1. */
function printTree(settings: Settings, path: string, lineOf: (entry: Visit) => string): Promise<number> {
  return inTree(settings, { path, writes: false }, (root) => {
    using top = open(root, O_RDONLY | O_DIRECTORY);
    if (settings.usesPager) startPager();
    if (settings.action === "mtree") printLine(lineOf({ at: top, name: ".", prefix: "", isDirectory: true }));
    let status = 0;
    walkTree(top, {
      visit: (entry) => printLine(lineOf(entry)),
      onFailure(error) {
        log.error(error.message);
        status = 1;
      },
    });
    return status;
  });
}

export function list(settings: Settings, path: string): Promise<number> {
  const shown = isTerminal(STDOUT) ? escapeForTerminal : (text: string): string => text;
  return printTree(settings, path, (entry) => shown(entry.prefix + entry.name) + slash(entry));
}

/** mtree(5) takes blanks for separators, and the rest of these for patterns and comments. */
function escaped(text: string): string {
  return text.replace(/[^!-~]+|[#*;?[\\]/g, (found) => encodeBytes(found).toString("hex").replace(/../g, "\\x$&"));
}

const chunk = Buffer.allocUnsafeSlow(256 * 1024);

function sha256(name: string, at: Descriptor): string {
  using file = open(name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK, { at });
  const hasher = new Bun.CryptoHasher("sha256");
  for (let count = read(file, chunk); count > 0; count = read(file, chunk)) hasher.update(chunk.subarray(0, count));
  return hasher.digest("hex");
}

const field = (key: string, value: string | number): string => ` ${paint("grey", `${key}=`)}${value}`;

function manifestLine(entry: Visit, { hashesFiles }: Settings): string {
  const { at, name, prefix } = entry;
  const { type, mode, uid, gid, size, node } = stat(name, { at, follow: false });
  const { name: typeName, style } = TYPES[type];
  const reset = colorsEnabled() ? RESET : "";
  let line = `${name === "." ? "." : `./${escaped(prefix + name)}`}${slash(entry)}`;
  line += field("type", `${style === undefined ? "" : styleSequence(style)}${typeName}${reset}`);
  if (type !== "symlink") line += field("mode", (mode & 0o777).toString(8).padStart(4, "0"));
  line += field("uid", uid + reset) + field("gid", gid + reset);
  if (type === "symlink") return line + field("link", escaped(readLink(name, { at })));
  if (type === "character" || type === "block") return line + field("device", `linux,${node.major},${node.minor}`);
  if (type !== "file") return line;
  return line + field("size", size) + (hashesFiles && size > 0 ? field("sha256sum", sha256(name, at)) : "");
}

export function mtree(settings: Settings, path: string): Promise<number> {
  return printTree(settings, path, (entry) => manifestLine(entry, settings));
}
