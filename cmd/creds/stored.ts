// `list` and `cat`.

import { LARGEST_ENCRYPTED } from "../../core/credentials/format.ts";
import { listStore, passedStores, type Store, systemStores } from "../../core/credentials/store.ts";
import { joinPath } from "../../core/fs/path.ts";
import { isCredentialName } from "../../core/system/credentials.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { formatBytes } from "../../core/text/size.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { paint } from "../shared/output/color.ts";
import { printListing } from "../shared/output/listing.ts";
import { log } from "../shared/output/log.ts";
import { readInput } from "./files.ts";
import { present } from "./present.ts";
import type { Settings } from "./settings.ts";

const STYLES = { encrypted: "boldGreen", secure: "boldGreen", weak: "boldOlive", insecure: "boldRed" } as const;
const COLUMNS = [{ title: "NAME" }, { title: "SECURE" }, { title: "SIZE", alignRight: true }, { title: "PATH" }];

function findStores({ system }: Settings): Store[] {
  const stores = system ? systemStores() : passedStores();
  if (stores.length > 0) return stores;
  throw new Failure(
    system
      ? "The system has no credentials; without systemd, `sdbox credentials import` fetches them"
      : "No credentials were passed: $CREDENTIALS_DIRECTORY is not set; --system shows those of the system",
  );
}

export function list(_: string[], settings: Settings): number {
  const rows = findStores(settings).reverse().flatMap(listStore);
  if (rows.length === 0 && settings.json === "off") {
    log.info("There are no credentials");
    return 0;
  }
  const cells = ({ name, secure, size, path }: (typeof rows)[number]): string[] => [
    name,
    paint(STYLES[secure], secure),
    formatBytes(size),
    escapeForTerminal(path),
  ];
  printListing({ columns: COLUMNS, rows, cells }, settings);
  return 0;
}

function find(name: string, stores: readonly Store[]): Store & { contents: Buffer } {
  if (!isCredentialName(name)) throw new Failure(`Cannot read the credential '${name}': that is not a valid name`);
  for (const store of stores) {
    const path = joinPath(store.path, name);
    const contents = ignoring([ENOENT], () => readInput(path, LARGEST_ENCRYPTED));
    if (contents !== undefined) return { ...store, path, contents };
  }
  throw new Failure(`There is no credential '${name}' in ${stores.map(({ path }) => path).join(" or ")}`);
}

export async function cat(names: string[], settings: Settings): Promise<number> {
  const stores = findStores(settings);
  let status = 0;
  for (const name of names) {
    let found: ReturnType<typeof find>;
    try {
      found = find(name, stores);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(error.message);
      status = 1;
      continue;
    }
    const { path: source, contents, isEncrypted } = found;
    const data = isEncrypted
      ? await (await import("./decrypt.ts")).decryptWith(contents, { source, name, settings })
      : contents;
    present(data, { source, output: "-", settings });
  }
  return status;
}
