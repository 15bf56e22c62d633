// Links that a terminal can follow (OSC 8), for entries that name their documentation or a configuration file.

import { encodeBytes } from "../../../native/bytes.ts";
import type { Highlight } from "./options.ts";

function hyperlink(url: string, text: string): string {
  return `\x1b]8;;${url}\x1b\\${text}\x1b]8;;\x1b\\`;
}

/** A control character in a link could end it early and reach the terminal as a command. */
const isSafe = (text: string): boolean => !/[\0-\x1f\x7f-\x9f]/.test(text);

export function documentationLink(url: string | undefined, utf8: boolean): { text: string; width: number } | undefined {
  if (url === undefined || !/^(https?:\/\/|file:\/|info:|man:)[ -~]+$/.test(url)) return undefined;
  return { text: hyperlink(url, utf8 ? "[🡕]" : "[LNK]"), width: utf8 ? 3 : 5 };
}

export function pathLink(path: string, host: string): string {
  return path.startsWith("/") && isSafe(path) ? hyperlink(`file://${host}${path}`, path) : path;
}

/** For a message that starts with `path`: the message with that as a link, and where the match is then. */
export function fileLink(
  message: Buffer,
  { path, host, match }: { path: string | undefined; host: string | undefined; match: Highlight | undefined },
): { message: Buffer; match: Highlight | undefined } | undefined {
  if (path === undefined || host === undefined) return undefined;
  const name = encodeBytes(path);
  const endsThere = message.length === name.length || ": ".includes(String.fromCharCode(message[name.length] ?? 0));
  const isMatchElsewhere = match === undefined || (match.start === 0 && match.end === 0) || match.start > name.length;
  if (!endsThere || !isMatchElsewhere || !message.subarray(0, name.length).equals(name)) return undefined;
  const link = encodeBytes(pathLink(path, host));
  const shift = match?.start ? link.length - name.length : 0;
  return {
    message: Buffer.concat([link, message.subarray(name.length)]),
    match: match && { start: match.start + shift, end: match.end + shift },
  };
}
