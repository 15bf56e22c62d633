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
// The timings only decide that slow files start first. SDBOX_RETIME=1 measures them anew.
const timings = ["--timings=testdata/rig/timings.json", ...(process.env.SDBOX_RETIME ? ["--update-timings"] : [])];
const { exitCode } = Bun.spawnSync(
  [process.execPath, "test", "--parallel", ...timings, `--timeout=${HANG_MS}`, ...files],
  {
    cwd: PROJECT,
    stdio: ["ignore", "inherit", "inherit"],
  },
);
process.exit(exitCode ?? 1);
