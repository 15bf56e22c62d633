// Runs a bash script beside our journald or 257's, in namespaces of its own. See prelude.sh for what it has.

import { join } from "node:path";
import { writeFiles } from "../rig/guest/images.ts";
import { withJournald } from "../rig/journald.ts";
import { referenceCommand } from "../rig/reference.ts";
import { type RunResult, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export type Side = "ours" | "real";

/** `files` are in the directory $FILES. $CAT is the systemd-cat of the same side. */
export function withDaemon(
  script: string,
  { side = "ours" as Side, files = {} as Record<string, string> } = {},
): RunResult {
  const directory = scratchDirectory();
  writeFiles(directory, { ...files, "client.py": { from: join(import.meta.dir, "client.py") } });
  const variables = {
    FILES: directory,
    PYTHONPATH: directory,
    SDBOX,
    DAEMON: side === "ours" ? `${SDBOX} systemd-journald` : "journald",
    CAT: side === "ours" ? `${SDBOX} systemd-cat` : "systemd-cat",
    VARLINKCTL: referenceCommand("varlinkctl").join(" "),
  };
  const exports = Object.entries(variables).map(([name, value]) => `export ${name}='${value}'\n`);
  return withJournald(`${exports.join("")}. ${join(import.meta.dir, "prelude.sh")}\n${script}`);
}

/** The script's output; throws with its diagnostics if it fails. */
export function outputOf(script: string, options?: Parameters<typeof withDaemon>[1]): string {
  const { status, stdout, stderr } = withDaemon(`trap '[ $? = 0 ] || tail daemon.log >&2' EXIT\n${script}`, options);
  if (status !== 0) throw new Error(`The script ended with ${status}:\n${stdout.slice(-2000)}\n${stderr.slice(-4000)}`);
  return stdout;
}

const VARYING = ["_PID", "OBJECT_PID", "_SOURCE_REALTIME_TIMESTAMP", "_STREAM_ID"];

/** The entries of `-o json`, as sorted fields, with those that differ from run to run made alike. */
export function comparableEntries(json: string): Record<string, unknown>[] {
  return json
    .split("\n")
    .filter(Boolean)
    .map((line) => {
      const fields = Object.entries(JSON.parse(line)).filter(([name]) => !name.startsWith("__"));
      const alike = (name: string, value: unknown): unknown => {
        if (VARYING.includes(name)) return "present";
        return Array.isArray(value) && value.some((item) => typeof item !== "number")
          ? value.map(String).sort()
          : value;
      };
      return Object.fromEntries(fields.map(([name, value]) => [name, alike(name, value)]).sort());
    });
}
