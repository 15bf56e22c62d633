import { startAndAwait } from "../../core/notify/await-child.ts";
import { passOnInheritedFiles } from "../../native/libc/processes/exec.ts";
import { ExitError, UsageError } from "../shared/exit.ts";
import { printLine, stdout } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

export function fork(argv: string[], { fork: _, quiet, fds, ...others }: Settings): number {
  if (argv.length === 0) throw new UsageError("Option --fork needs a command");
  if (fds.length + Object.keys(others).length > 0) throw new UsageError("Option --fork goes only with --quiet");
  passOnInheritedFiles();
  const ending = startAndAwait(argv, (pid) => {
    if (!quiet) printLine(String(pid));
    stdout.flush();
  });
  if (ending === undefined || ending.status === 0) return 0;
  const how = ending.signal === undefined ? `ended with status ${ending.status}` : `died of signal ${ending.signal}`;
  throw new ExitError(`${argv[0]} ${how} before it was ready`, ending.status ?? 1);
}
