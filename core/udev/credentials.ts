import { getEnv } from "../../native/libc/mod.ts";
import { UDEV_RUN } from "../device/database.ts";
import { entriesOf } from "../device/lookup.ts";
import { resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { readCredential } from "../system/credentials.ts";

/** Copies the credentials udev.conf.NAME and udev.rules.NAME to where udevd reads them; returns the new files. */
export function installCredentials(): string[] {
  return entriesOf(getEnv("CREDENTIALS_DIRECTORY") ?? "").flatMap(({ name, type }) => {
    const [, kind, stem] = /^udev\.(conf|rules)\.(.+)$/.exec(name) ?? [];
    const content = kind === undefined || type === "directory" ? undefined : readCredential(name);
    if (content === undefined) return [];
    const directory = `${UDEV_RUN}/${kind === "conf" ? "udev.conf.d" : "rules.d"}`;
    using created = resolvePath(directory, { createDirectories: 0o755 });
    writeFileAtomically(`${stem}.${kind}`, content, { at: created.file, mode: 0o644 });
    return `${directory}/${stem}.${kind}`;
  });
}
