// The ukify and systemd-sbsign of systemd 257.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached, unpackPackages } from "../rig/debian.ts";
import { referenceCommand, referenceRoot } from "../rig/reference.ts";
import { scratchDirectory } from "../rig/scratch.ts";

/** Debian 13 keeps systemd-sbsign and systemd-keyutil in this package. */
const PACKAGES = ["systemd-repart"];

export function realHelperCommand(tool: "systemd-measure" | "systemd-sbsign" | "systemd-keyutil"): string[] {
  const measure = referenceCommand("systemd-measure");
  if (tool === "systemd-measure") return measure;
  const root = cached("systemd-repart", PACKAGES, (tree) => unpackPackages("trixie", PACKAGES, tree));
  return measure.map((word) => word.replaceAll(referenceRoot(), root).replace(/systemd-measure$/, tool));
}

/** With the helpers that it looks for on the PATH. */
export function realUkifyCommand(): string[] {
  const [root, helpers] = [referenceRoot(), scratchDirectory()];
  for (const tool of ["systemd-measure", "systemd-sbsign", "systemd-keyutil"] as const) {
    writeFileSync(join(helpers, tool), `#!/bin/sh\nexec ${realHelperCommand(tool).join(" ")} "$@"\n`, { mode: 0o755 });
  }
  // Python's compiled modules are kept, as they are on an installed system.
  const env = [`PYTHONHOME=${root}/usr`, `PYTHONPYCACHEPREFIX=${helpers}/cache`, `PATH=${helpers}:${process.env.PATH}`];
  return ["env", ...env, ...referenceCommand("python3"), join(root, "usr/bin/ukify")];
}
