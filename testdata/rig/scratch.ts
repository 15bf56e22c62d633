import { chmodSync, mkdirSync, mkdtempSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";

let base: string | undefined;

/** A new directory that any user may enter. All are removed when the tests end. */
export function scratchDirectory(): string {
  base ??= mkdtempSync(join(tmpdir(), "sdbox-test-"));
  const directory = mkdtempSync(join(base, "t"));
  for (const path of [base, directory]) chmodSync(path, 0o755);
  return directory;
}

export function removeScratch(): void {
  if (base === undefined) return;
  Bun.spawnSync(["chmod", "-R", "u+rwx", base]);
  Bun.spawnSync(["rm", "-rf", "--one-file-system", base]);
  base = undefined;
}

/** A directory kept between runs, for what is slow to fetch or make. */
export function cacheDirectory(): string {
  const directory = join(process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache"), "sdbox-rig");
  mkdirSync(directory, { recursive: true });
  return directory;
}
