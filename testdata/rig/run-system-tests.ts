// `npm run test:system [-- FILTER...]`: installs what the system tests need, then runs those whose path fits.

import { installHostPackages } from "./debian.ts";
import { referenceRoot } from "./reference.ts";
import { IS_ROOT, PROJECT, projectFiles } from "./run.ts";

if (!IS_ROOT) {
  console.error("The system tests install Debian packages, mount file systems and boot guests: run them as root.");
  process.exit(1);
}
installHostPackages();
referenceRoot();
// A timeout is there to end a hang, never to judge speed.
const HANG_MS = 20 * 60 * 1000;
const files = projectFiles(".system.test.ts", process.argv.slice(2));
const { exitCode } = Bun.spawnSync([process.execPath, "test", `--timeout=${HANG_MS}`, ...files], {
  cwd: PROJECT,
  stdio: ["ignore", "inherit", "inherit"],
});
process.exit(exitCode ?? 1);
