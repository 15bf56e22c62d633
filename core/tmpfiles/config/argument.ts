// The last field of a line, whose meaning depends on the line's type.

import { encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { hasErrno, SystemError } from "../../../native/libc/mod.ts";
import { decodeBase64 } from "../../credentials/encoding.ts";
import { joinPath, simplifyPath } from "../../fs/path.ts";
import { resolvePath } from "../../fs/resolve.ts";
import { readCredential } from "../../system/credentials.ts";
import { InvalidLine, SkippedLine, UnknownAccount } from "../../text/line-errors.ts";
import { firstWord, unescapeC, WordError } from "../../text/words.ts";
import type { Accounts } from "./accounts.ts";
import { parseAcl } from "./acl-text.ts";
import { parseDevice, parseFlags } from "./fields.ts";
import type { Argument, Rule } from "./rule.ts";

export interface LineContext {
  root: string | undefined;
  accounts: Accounts;
  /** Unknown users and groups are expected. */
  graceful: boolean;
  expand(text: string): string;
  /** For a fault that costs only a part of the line. */
  warn(message: string): void;
}

export type LineHead = Pick<Rule, "letter" | "type" | "modifiers" | "path">;

const FACTORY = "/usr/share/factory";

/** What can be judged from the text alone. Such faults count even in a line that --prefix leaves out. */
export function checkArgument({ letter, type, modifiers }: LineHead, text: string | undefined): void {
  const kind = type.argument;
  if (modifiers.includes("~") && kind !== undefined && kind !== "content") {
    throw new InvalidLine(`The modifier ~ is for f and w lines, not for ${letter} lines`);
  }
  if (text === undefined) {
    if (kind === "device" || (kind !== undefined && type.glob)) {
      throw new InvalidLine(`A line of type ${letter} needs an argument, in the seventh field`);
    }
  } else if (kind === "device") parseDevice(text);
  else if (kind === "flags") parseFlags(text);
}

function parseContent({ modifiers }: LineHead, text: string | undefined): Buffer | undefined {
  let content = text === undefined ? undefined : encodeBytes(text);
  if (modifiers.includes("^")) {
    if (text === undefined) throw new Failure("The modifier ^ needs the name of a credential as the argument");
    content = readCredential(text);
    if (content === undefined) throw new SkippedLine(`the credential '${text}' is not set`);
  }
  if (content === undefined || !modifiers.includes("~")) return content;
  const decoded = decodeBase64(content);
  if (decoded !== undefined) return decoded;
  throw new Failure(`Cannot decode ${modifiers.includes("^") ? `the credential '${text}'` : "the argument"} as Base64`);
}

function parseSource(text: string, root: string | undefined): string {
  if (!text.startsWith("/")) throw new InvalidLine(`Cannot copy '${text}': the source must be an absolute path`);
  try {
    resolvePath(text, { root, follow: false }).file.close();
  } catch (error) {
    if (hasErrno(error, ENOENT)) throw new SkippedLine(`the source ${text} does not exist`);
    // The copy itself reports any other error.
    if (!(error instanceof SystemError)) throw error;
  }
  return simplifyPath(text);
}

function parseXattrs(text: string, { warn }: LineContext): NonNullable<Argument["xattrs"]> {
  const xattrs = [];
  try {
    for (let next = firstWord(text, { escapes: "c" }); next; next = firstWord(next.rest, { escapes: "c" })) {
      const [, name, value] = /^([^=]+)=(.+)$/s.exec(next.word) ?? [];
      if (name !== undefined && value !== undefined) xattrs.push({ name, value: encodeBytes(value) });
      else warn(`Ignoring the attribute '${next.word}': expected NAME=VALUE`);
    }
  } catch (error) {
    if (!(error instanceof WordError)) throw error;
    warn(`Ignoring the remaining attributes: ${error.message}`);
  }
  return xattrs;
}

function parseAclArgument(text: string, { accounts, graceful, warn }: LineContext): Argument {
  try {
    return { acl: parseAcl(text, accounts) };
  } catch (error) {
    if (!(error instanceof InvalidLine)) throw error;
    if (!(graceful && error instanceof UnknownAccount)) warn(`Ignoring the ACL: ${error.message}`);
    return {};
  }
}

function parseByKind(head: LineHead, text: string | undefined, context: LineContext): Argument {
  const kind = head.type.argument;
  const expanded = (raw: string): string => context.expand(unescapeC(raw));
  if (kind === "target" || kind === "source") {
    const path = text === undefined ? joinPath(FACTORY, head.path) : expanded(text);
    return { text: kind === "source" ? parseSource(path, context.root) : path };
  }
  if (text === undefined) return {};
  switch (kind) {
    case "content":
      return { text: head.modifiers.includes("~") ? text : expanded(text) };
    case "device":
      return { text, device: parseDevice(text) };
    case "flags":
      return { text, flags: parseFlags(text) };
    case "xattrs":
      return { text, xattrs: parseXattrs(context.expand(text), context) };
    case "acl":
      return { text, ...parseAclArgument(text, context) };
    case undefined:
      context.warn(`Ignoring '${text}': a line of type ${head.letter} takes no argument`);
      return { text };
  }
}

export function parseArgument(head: LineHead, { text, context }: { text?: string; context: LineContext }): Argument {
  const argument = parseByKind(head, text, context);
  return { ...argument, content: parseContent(head, argument.text) };
}
