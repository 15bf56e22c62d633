// What the tools that handle keys share: reaching the user, and leaving no key behind.

import { askAgents, canPostQuestions, isAgentListening } from "../../../core/password/agent.ts";
import { type SecretVariables, takeSecretVariables } from "../../../core/password/passwords.ts";
import { type Dialogue, NoAnswer, type Question } from "../../../core/password/question.ts";
import { escapeForTerminal } from "../../../core/text/escape.ts";
import { EACCES, ENOENT, ENXIO, O_RDWR, O_WRONLY } from "../../../native/libc/abi.ts";
import { dieOfSignal, ignoring, open, reopen, STDERR, STDIN, writeAll } from "../../../native/libc/mod.ts";
import { Interrupted } from "../../../native/libc/processes/prompting.ts";
import { forbidCoreDumps, secretScope } from "../../../native/libc/secrets/secrets.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import { log } from "../output/log.ts";
import { askOnTerminal } from "./terminal.ts";

function ask(question: Question): Buffer[] {
  if (isTerminal(STDIN)) {
    // "< /dev/console" opens it for reading only.
    using screen = ignoring([EACCES, ENXIO], () => reopen(STDIN, O_WRONLY));
    return [askOnTerminal(question, { keyboard: STDIN, screen: screen ?? STDERR })];
  }
  using terminal = ignoring([ENXIO, ENOENT, EACCES], () => open("/dev/tty", O_RDWR));
  if (canPostQuestions() && (terminal === undefined || isAgentListening())) return askAgents(question);
  if (terminal === undefined) throw new NoAnswer("there is no terminal and no password agent to ask");
  return [askOnTerminal(question, { keyboard: terminal, screen: terminal })];
}

export const dialogue: Dialogue = {
  ask,
  show: (message) => writeAll(STDERR, `${escapeForTerminal(message)}\n`),
  notice: log.notice,
  warn: log.warn,
};

/** Runs `work` with core dumps off, and wipes its secrets however it ends. */
export async function withSecrets(work: (variables: SecretVariables) => Promise<number>): Promise<number> {
  forbidCoreDumps();
  try {
    using _ = secretScope();
    return await work(takeSecretVariables());
  } catch (error) {
    const cause = error instanceof SuppressedError ? error.suppressed : error;
    if (cause instanceof Interrupted) dieOfSignal(cause.signal);
    throw error;
  }
}
