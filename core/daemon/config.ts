// A daemon's configuration: the strongest main file, then every drop-in.

import { Failure } from "../../native/failure.ts";
import { ENOENT, F_OK } from "../../native/libc/abi.ts";
import { canAccess, hasErrno } from "../../native/libc/mod.ts";
import { configDirectories, listDropIns } from "../fs/drop-ins.ts";
import { readFile } from "../fs/read.ts";
import { parseSections, type Sections } from "../text/sections.ts";

const LARGEST_FILE = 1024 * 1024;

/** `name` is such as "systemd/journald.conf". A file that cannot be read is among the faults. */
export function readDaemonConfig(name: string, { startsIn }: Pick<Sections, "startsIn"> = {}): Sections {
  const main = configDirectories(name).find((path) => canAccess(path, F_OK));
  const dropIns = listDropIns(configDirectories(`${name}.d`), ".conf").filter(({ isMask }) => !isMask);
  const config: Sections = { sections: new Map(), faults: [], startsIn };
  for (const path of [...(main === undefined ? [] : [main]), ...dropIns.map((dropIn) => dropIn.path)]) {
    try {
      const fatal = parseSections(readFile(path, { limit: LARGEST_FILE }), path, config);
      if (fatal !== undefined) config.faults.push(`${fatal}; the rest of the file is skipped`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (!hasErrno(error, ENOENT)) config.faults.push(error.message);
    }
  }
  return config;
}
