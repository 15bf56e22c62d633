import { isElevated } from "../../../core/system/session.ts";
import { getEnvBoolean } from "../../../core/text/boolean.ts";
import { EACCES, ENOENT, SIGINT } from "../../../native/libc/abi.ts";
import { environment, getEnv, ignoreSignal, ignoring, pipe } from "../../../native/libc/mod.ts";
import { spawn } from "../../../native/libc/processes/spawn.ts";
import { stdout } from "./stdout.ts";
import { isDumbTerminal, usesUtf8 } from "./terminal.ts";

const FALLBACK_PAGERS = ["pager", "less", "more"];

/** The commands to try in turn. A pager can start a shell; less is the one that can be told not to. */
function candidates(chosen: string[] | undefined, { secure }: { secure: boolean }): string[][] {
  const trustsChoice = getEnvBoolean("SYSTEMD_PAGERSECURE") !== undefined || !secure;
  const fallbacks = (secure ? ["less"] : FALLBACK_PAGERS).map((name) => [name]);
  return chosen !== undefined && trustsChoice ? [chosen, ...fallbacks] : fallbacks;
}

/** Sends the rest of the output through a pager, if it is going to a terminal. Returns whether one runs. */
export function startPager({ jumpToEnd = false } = {}): boolean {
  if (stdout.redirection !== undefined) return true;
  if (isDumbTerminal()) return false;
  const chosen = (getEnv("SYSTEMD_PAGER") ?? getEnv("PAGER"))?.split(/\s+/).filter((word) => word !== "");
  if (chosen?.length === 0 || chosen?.join(" ") === "cat") return false;

  const secure = getEnvBoolean("SYSTEMD_PAGERSECURE") ?? isElevated();
  const lessOptions = getEnv("SYSTEMD_LESS") ?? "FRSXMK";
  const env: Record<string, string> = { ...environment(), LESS: lessOptions + (jumpToEnd ? " +G" : "") };
  const charset = getEnv("SYSTEMD_LESSCHARSET") ?? (usesUtf8() ? "utf-8" : undefined);
  if (charset !== undefined) env.LESSCHARSET = charset;
  if (secure) env.LESSSECURE = "1";
  else delete env.LESSSECURE;

  const { reader, writer } = pipe("the pager");
  using input = reader;
  for (const command of candidates(chosen, { secure })) {
    const pager = ignoring([ENOENT, EACCES], () => spawn(command, { env, stdin: input }));
    if (pager === undefined) continue;
    // Ctrl-C is the pager's to handle; ending first would leave it fighting the shell for the terminal.
    ignoreSignal(SIGINT);
    stdout.redirect(writer, () => {
      writer.close();
      pager.wait();
    });
    return true;
  }
  writer.close();
  return false;
}
