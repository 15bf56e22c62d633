import { getEnv } from "../../native/libc/process.ts";

/** systemd's spellings of yes and no; undefined for anything else. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^(1|y|yes|t|true|on)$/i.test(text)) return true;
  if (/^(0|n|no|f|false|off)$/i.test(text)) return false;
  return undefined;
}

/** Undefined if the variable is not set or not a boolean. */
export function getEnvBoolean(name: string): boolean | undefined {
  const text = getEnv(name);
  return text === undefined ? undefined : parseBoolean(text);
}
