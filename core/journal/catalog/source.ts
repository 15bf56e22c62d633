// The text form of the message catalog: https://systemd.io/CATALOG

import { Failure } from "../../../native/failure.ts";
import { configLines } from "../../text/config-text.ts";
import { parseId128 } from "../../text/id128.ts";
import { type CatalogItem, LONGEST_LANGUAGE } from "./database.ts";

/** "systemd.de.catalog" is in German unless an entry says otherwise. */
function languageOfFile(path: string): string {
  const language = /\.([^./]+)\.catalog$/.exec(path)?.[1] ?? "";
  return Buffer.byteLength(language) <= LONGEST_LANGUAGE ? language : "";
}

export function parseCatalogSource(
  bytes: Uint8Array,
  path: string,
  { warn }: { warn?: (message: string) => void } = {},
): CatalogItem[] {
  const items: CatalogItem[] = [];
  let startLine = 0;
  let isAfterBlank = true;
  const refusal = (line: number, reason: string): Failure => new Failure(`${path}:${line}: ${reason}`);
  const checkLatest = (): void => {
    if (items.at(-1)?.text === "") throw refusal(startLine, "this entry has no text");
  };

  for (const [index, line] of configLines(bytes, path).entries()) {
    if (line === "") isAfterBlank = true;
    if (line === "" || line[0] === "#" || line[0] === ";") continue;
    if (line.includes("\0")) throw refusal(index + 1, "a catalog cannot hold a NUL byte");
    if (!line.isWellFormed())
      warn?.(`${path}:${index + 1}: this line is not UTF-8, and is stored as it is; save the file as UTF-8`);
    const [, idText = "", language] = (isAfterBlank && /^-- (.{32})(?: (.*))?$/s.exec(line)) || [];
    const id = parseId128(idText);
    const item = items.at(-1);
    if (id !== undefined) {
      checkLatest();
      if (Buffer.byteLength(language?.trim() ?? "") > LONGEST_LANGUAGE)
        throw refusal(index + 1, "the name of the language is too long");
      items.push({ id, language: language?.trim() || languageOfFile(path), text: "" });
      startLine = index + 1;
    } else if (item === undefined) throw refusal(index + 1, "expected '-- ' and a message ID before any text");
    else item.text += `${isAfterBlank ? "\n" : ""}${line}\n`;
    isAfterBlank = false;
  }
  checkLatest();
  return items;
}

/** An entry's text is header lines, then a blank line and the body. */
function splitText(text: string): [headers: string, body: string] {
  const end = text.startsWith("\n") ? 0 : text.includes("\n\n") ? text.indexOf("\n\n") + 1 : text.length;
  return [text.slice(0, end), text.slice(end)];
}

/** A later entry for the same ID and language puts its headers first, and replaces the body if it has one. */
export function mergeItems(items: Iterable<CatalogItem>): CatalogItem[] {
  const merged = new Map<string, CatalogItem>();
  for (const item of items) {
    const [oldHeaders, oldBody] = splitText(merged.get(item.id + item.language)?.text ?? "");
    const [headers, body] = splitText(item.text);
    merged.set(item.id + item.language, { ...item, text: headers + oldHeaders + (body || oldBody) });
  }
  return [...merged.values()];
}

export function headerOf(text: string, name: string): string | undefined {
  const line = splitText(text)[0]
    .split("\n")
    .find((candidate) => candidate.startsWith(`${name}:`));
  return line?.slice(name.length + 1).replace(/^[ \t]+/, "");
}
