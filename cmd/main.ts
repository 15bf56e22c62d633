// Chooses the tool by the name the executable was called by, runs it, and turns its end into an exit status.

import { baseName } from "../core/fs/path.ts";
import { getEnvBoolean } from "../core/text/boolean.ts";
import { Failure } from "../native/failure.ts";
import { SIGPIPE } from "../native/libc/abi.ts";
import { dieOfSignal } from "../native/libc/process.ts";
import { ownArguments } from "../native/libc/self.ts";
import { ExitError, Finished, OutputClosed } from "./shared/exit.ts";
import { log, setLogName, showLogTimes } from "./shared/output/log.ts";
import { stdout } from "./shared/output/stdout.ts";
import { runTool } from "./shared/tool.ts";
import { findTool } from "./tools.ts";

/** process.argv replaces bytes that are not UTF-8; the kernel's copy has them. */
function exactArguments(): string[] {
  const words = process.argv.slice(2);
  return words.some((word) => word.includes("\ufffd")) ? ownArguments(words.length) : words;
}

async function dispatch(): Promise<number> {
  if (getEnvBoolean("SYSTEMD_LOG_TIME")) await showLogTimes();
  const words = [baseName(process.argv0), ...exactArguments()];
  if (words[0] === "sdbox-guardian") return (await import("../core/fs/guardian.ts")).keepWatch();
  for (const position of [0, 1]) {
    const [name = "", ...args] = words.slice(position);
    const tool = findTool(name);
    if (tool === undefined) continue;
    setLogName(tool.name);
    return runTool((await tool.load()).default, { name, args });
  }
  return runTool((await import("./sdbox/mod.ts")).default, { name: "sdbox", args: words.slice(1) });
}

function report(error: unknown): number {
  if (error instanceof Finished) return 0;
  if (error instanceof OutputClosed) {
    stdout.close();
    dieOfSignal(SIGPIPE);
  }
  // An error during the clean-up of a `using` wraps the one that came first.
  if (error instanceof SuppressedError) return report(error.suppressed);
  log.error(error instanceof Failure ? error.message : `Internal error: ${error}`);
  if (!(error instanceof Failure) && error instanceof Error) log.debug(error.stack ?? "");
  return error instanceof ExitError ? error.status : 1;
}

let status = await dispatch().catch(report);
try {
  stdout.close();
} catch (error) {
  status = report(error);
}
process.exit(status);
