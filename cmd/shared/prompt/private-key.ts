// Loads a PEM private key, and gets the passphrase of an encrypted one.

import type { KeyObject } from "node:crypto";
import { readPrivateKey } from "../../../core/crypto/pem.ts";
import { Passwords } from "../../../core/password/passwords.ts";
import { NoAnswer, type Question } from "../../../core/password/question.ts";
import { EACCES, ENOENT, ENXIO, O_RDWR } from "../../../native/libc/abi.ts";
import { ignoring, open, read, STDIN } from "../../../native/libc/mod.ts";
import { allocateSecret } from "../../../native/libc/secrets.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import { dialogue, withSecrets } from "./mod.ts";
import { askOnTerminal } from "./terminal.ts";

const LONGEST_PASSPHRASE = 4096;
const POLICY = { headless: false, echo: "no", cache: "no", tries: 3, timeout: 0 } as const;

/** Byte by byte, so that what follows the line is left for --initrd=/dev/stdin. */
function readLine(): Buffer | undefined {
  const line = allocateSecret(LONGEST_PASSPHRASE);
  let length = 0;
  while (length < line.length && read(STDIN, line.subarray(length, length + 1)) > 0 && line[length] !== 0x0a) length++;
  return length === 0 ? undefined : line.subarray(0, length);
}

/** As OpenSSL asks: on the terminal or, where there is none, on standard input. */
function ask(question: Question, path: string): Buffer[] {
  if (isTerminal(STDIN)) return dialogue.ask(question);
  using terminal = ignoring([ENXIO, ENOENT, EACCES], () => open("/dev/tty", O_RDWR));
  const answer =
    terminal === undefined ? readLine() : askOnTerminal(question, { keyboard: terminal, screen: terminal });
  if (answer !== undefined) return [answer];
  throw new NoAnswer(`${path} is encrypted, and there is neither a terminal nor a line on standard input`);
}

/** The passphrase is looked for in the systemd credential named `credential` first. */
export async function loadPrivateKey(path: string, { credential }: { credential: string }): Promise<KeyObject> {
  let key: KeyObject | undefined;
  await withSecrets(async (variables) => {
    const passwords = new Passwords({ ...dialogue, ask: (question) => ask(question, path) }, variables, POLICY);
    const request = { subject: `passphrase for ${path}`, credentials: [credential] };
    key = readPrivateKey(path, { unlock: (attempt) => passwords.find(request, attempt) });
    return 0;
  });
  return key as KeyObject;
}
