// Runs a bash script beside real journald, in namespaces of its own with an empty /run, /var/log and /etc.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { referenceCommand } from "./reference.ts";
import { type RunResult, run, SDBOX } from "./run.ts";
import { scratchDirectory } from "./scratch.ts";

const REAL_TOOLS = { real: "journalctl", journald: "systemd-journald", "systemd-cat": "systemd-cat" };
const NAMESPACES = ["--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "--net", "--uts", "--ipc"];

/** The script starts in a scratch directory. See journald.sh for the commands it has. */
export function withJournald(script: string): RunResult {
  const [bin, cwd] = [scratchDirectory(), scratchDirectory()];
  const commands = {
    ours: [SDBOX, "journalctl"],
    newest: referenceCommand("journalctl", script.includes("newest") ? "sid" : "trixie"),
    ...Object.fromEntries(Object.entries(REAL_TOOLS).map(([name, tool]) => [name, referenceCommand(tool)])),
  };
  for (const [name, words] of Object.entries(commands)) {
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${words.map((word) => `'${word}'`).join(" ")} "$@"\n`, {
      mode: 0o755,
    });
  }
  const prelude = `PATH=${bin}:$PATH; . ${join(import.meta.dir, "journald.sh")}`;
  return run(["unshare", ...NAMESPACES, "bash", "-c", `${prelude}\n${script}`], { cwd });
}
