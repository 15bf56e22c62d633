// systemd's varlinkctl as the client of a tool, which it starts with a socket as systemd's socket units do.

import { writeFileSync } from "node:fs";
import { reference } from "./reference.ts";
import type { RunOptions, RunResult } from "./run.ts";
import { scratchDirectory } from "./scratch.ts";

/** `args` are varlinkctl's, without the address, which follows the first. stderr is only the name of an error. */
export function varlinkctl(
  server: readonly string[],
  [verb = "", ...args]: readonly string[],
  options: RunOptions = {},
): RunResult {
  const program = `${scratchDirectory()}/server`;
  writeFileSync(program, `#!/bin/sh\nexec ${server.join(" ")}\n`, { mode: 0o755 });
  const result = reference(["varlinkctl", verb, program, ...args], options);
  return { ...result, stderr: /^Method call.* failed: (.*)$/m.exec(result.stderr)?.[1] ?? "" };
}

/** The declarations of an interface, without comments and layout. */
export function declarations(server: readonly string[], name: string): string {
  return varlinkctl(server, ["introspect", name]).stdout.replace(/#.*/g, "").replace(/\s+/g, " ").trim();
}
