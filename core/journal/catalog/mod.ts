import { decodeBytes } from "../../../native/bytes.ts";
import { type Descriptor, writeAll } from "../../../native/libc/mod.ts";
import { changeMode } from "../../../native/libc/permissions.ts";
import { localeFor } from "../../../native/libc/terminal.ts";
import { listDropIns } from "../../fs/drop-ins.ts";
import { baseName, joinPath, parentPath } from "../../fs/path.ts";
import { readFile } from "../../fs/read.ts";
import { type Rooted, resolvePath } from "../../fs/resolve.ts";
import { writeFileAtomically } from "../../fs/write.ts";
import { parseId128 } from "../../text/id128.ts";
import type { Entry } from "../file/entry.ts";
import { fieldValue } from "../file/fields/fields.ts";
import { blobNote } from "../render/message.ts";
import { isPrintable } from "../render/printable.ts";
import { Catalog, DATABASE_PATH, encodeCatalog } from "./database.ts";
import { mergeItems, parseCatalogSource } from "./source.ts";

const SOURCE_DIRECTORIES = ["/usr/local/lib/systemd/catalog", "/usr/lib/systemd/catalog"];
/** A field this long is not put into a text. */
const LARGEST_VALUE = 4096;

export interface CatalogPlace extends Rooted {
  /** Instead of the usual database. */
  database?: string | undefined;
  /** Instead of the usual directories of *.catalog files. */
  sources?: string | undefined;
}

export function readCatalog({ root, database = DATABASE_PATH }: CatalogPlace): Catalog {
  return new Catalog(readFile(database, { root }), joinPath(root ?? "", database));
}

/** Returns the number of entries. With none, the database is left as it is. */
export function updateCatalog(
  { root, database = DATABASE_PATH, sources }: CatalogPlace,
  warn: (message: string) => void,
): number {
  const files = listDropIns(sources === undefined ? SOURCE_DIRECTORIES : [sources], ".catalog", { root }).filter(
    ({ isMask }) => !isMask,
  );
  const items = mergeItems(
    files.flatMap(({ path }) => parseCatalogSource(readFile(path, { root }), joinPath(root ?? "", path), { warn })),
  );
  if (items.length === 0) return 0;
  using directory = resolvePath(parentPath(database), { root, createDirectories: 0o755 });
  const bytes = encodeCatalog(items);
  const fill = (file: Descriptor): void => {
    // Every user reads it, whatever the umask of the one who builds it.
    changeMode(file, 0o644);
    writeAll(file, bytes);
  };
  writeFileAtomically(baseName(database), fill, { at: directory.file });
  return items.length;
}

/** The user's language for messages, from the most to the least exact: "de_AT", "de". */
export function userLanguages(): string[] {
  const name = localeFor("messages")?.name.replace(/[.@].*/s, "") ?? "C";
  return name === "C" || name === "POSIX" ? [] : [name, name.replace(/_.*/s, "")];
}

/** The text for an entry's MESSAGE_ID, with each @FIELD@ filled in. */
export function explainEntry(
  entry: Entry,
  { catalog, languages }: { catalog: Catalog; languages: readonly string[] },
): string | undefined {
  const text = catalog.text(parseId128(fieldValue(entry, "MESSAGE_ID")?.toString() ?? "") ?? "", languages);
  return text?.replace(/@([A-Z_]+)@/g, (_, name: string) => {
    const value = fieldValue(entry, name);
    if (value === undefined) return name;
    return value.length + name.length >= LARGEST_VALUE
      ? name
      : isPrintable(value)
        ? decodeBytes(value)
        : blobNote(value.length);
  });
}
