import type { Catalog } from "../../../core/journal/catalog/database.ts";
import {
  type CatalogPlace,
  explainEntry,
  readCatalog,
  updateCatalog,
  userLanguages,
} from "../../../core/journal/catalog/mod.ts";
import { headerOf } from "../../../core/journal/catalog/source.ts";
import type { Entry } from "../../../core/journal/file/entry.ts";
import type { RenderOptions } from "../../../core/journal/render/options.ts";
import { parseId128 } from "../../../core/text/id128.ts";
import { Failure } from "../../../native/failure.ts";
import { ENOENT } from "../../../native/libc/abi.ts";
import { getEnv, hasErrno } from "../../../native/libc/mod.ts";
import { log } from "../../shared/output/log.ts";
import { printLine } from "../../shared/output/stdout.ts";
import type { Settings } from "../settings.ts";

function place(root: string | undefined): CatalogPlace {
  return { root, database: getEnv("SYSTEMD_CATALOG"), sources: getEnv("SYSTEMD_CATALOG_SOURCES") };
}

/** A bad catalog is no reason to withhold the log. */
function tryCatalog(root: string | undefined, isAskedFor = false): Catalog | undefined {
  try {
    return readCatalog(place(root));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    if (isAskedFor && !hasErrno(error, ENOENT)) log.warn(error.message);
    return undefined;
  }
}

/** The catalog of this machine serves, or else the one under --root. With neither, entries stand alone. */
export function catalogLookups(
  { root, catalog: explains }: Settings,
  { links }: { links: boolean },
): Pick<RenderOptions, "explain" | "documentationOf"> {
  const catalog = tryCatalog(undefined, explains) ?? (root === undefined ? undefined : tryCatalog(root, explains));
  if (catalog === undefined) return {};
  const languages = userLanguages();
  const explain = (entry: Entry): string | undefined => explainEntry(entry, { catalog, languages });
  const documentationOf = (entry: Entry): string | undefined =>
    headerOf(explain(entry) ?? "", "Documentation")?.split(/\s/)[0];
  return { ...(explains && { explain }), ...(links && { documentationOf }) };
}

export function update({ root }: Settings): number {
  if (updateCatalog(place(root), log.warn) === 0)
    log.info("No catalog entries were found, so the database was left alone.");
  return 0;
}

export function list({ root, operands, action }: Settings): number {
  const catalog = readCatalog(place(root));
  const languages = userLanguages();
  let status = 0;
  for (const word of operands.length > 0 ? operands : catalog.ids()) {
    const id = parseId128(word);
    const text = id === undefined ? undefined : catalog.text(id, languages);
    if (text !== undefined) {
      printLine(
        action === "dump-catalog"
          ? `-- ${id}\n${text}`
          : `${id} ${headerOf(text, "Defined-By") ?? "n/a"}: ${headerOf(text, "Subject") ?? "n/a"}`,
      );
    } else if (operands.length > 0) {
      log.error(id === undefined ? `'${word}' is not a message ID` : `The catalog has no entry for ${id}`);
      status = 1;
    }
  }
  return status;
}
