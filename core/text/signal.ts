import { parseInteger } from "./integer.ts";

/** From 1 on; x86-64 and arm64 count alike. */
const NAMES = `HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN
  TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS`.split(/\s+/);

/** "SIGTERM", "TERM" or "15"; undefined if it is none. */
export function parseSignal(text: string): number | undefined {
  return NAMES.indexOf(text.replace(/^SIG/, "")) + 1 || parseInteger(text, { min: 1, max: 64 });
}

/** Without "SIG". */
export function signalName(signal: number): string {
  return NAMES[signal - 1] ?? String(signal);
}
