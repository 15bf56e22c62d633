// Loads the keys that sign, and gets their passphrases and PINs.

import { createPublicKey, X509Certificate } from "node:crypto";
import { readCertificate, readPrivateKey } from "../../../core/crypto/pem.ts";
import { type KeyLoader, type KeySource, keyInMemory, type SigningKey } from "../../../core/crypto/signing-key.ts";
import { Passwords } from "../../../core/password/passwords.ts";
import { NoAnswer, type Question } from "../../../core/password/question.ts";
import { EACCES, ENOENT, ENXIO, O_RDWR } from "../../../native/libc/abi.ts";
import { ignoring, open, read, STDIN } from "../../../native/libc/mod.ts";
import { allocateSecret } from "../../../native/libc/secrets/secrets.ts";
import { isTerminal } from "../../../native/libc/terminal.ts";
import {
  openStoredKey,
  readStoredCertificate,
  type StoreRequest,
  withoutPin,
} from "../../../native/libcrypto/store.ts";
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
function ask(question: Question, name: string): Buffer[] {
  if (isTerminal(STDIN)) return dialogue.ask(question);
  using terminal = ignoring([ENXIO, ENOENT, EACCES], () => open("/dev/tty", O_RDWR));
  const answer =
    terminal === undefined ? readLine() : askOnTerminal(question, { keyboard: terminal, screen: terminal });
  if (answer !== undefined) return [answer];
  throw new NoAnswer(`${name} is encrypted, and there is neither a terminal nor a line on standard input`);
}

/**
 * Runs `work`, during which the keys that it loads can sign. A passphrase or PIN is looked for in the systemd
 * credentials of these names first.
 */
export async function withKeys<T>(
  credentials: readonly string[],
  work: (loader: KeyLoader) => T | Promise<T>,
): Promise<T> {
  let result: T | undefined;
  await withSecrets(async (variables) => {
    using opened = new DisposableStack();
    const passwords = (name: string): Passwords =>
      new Passwords({ ...dialogue, ask: (question) => ask(question, name) }, variables, POLICY);

    function request(uri: string, source: KeySource): StoreRequest {
      const shown = withoutPin(uri);
      const askPin = (): Buffer => passwords(shown).get({ subject: `PIN for ${shown}`, credentials });
      return { ...source, uri, askPin };
    }

    function load(name: string, source: KeySource | undefined): SigningKey {
      if (source === undefined) {
        const asked = { subject: `passphrase for ${name}`, credentials };
        return keyInMemory(readPrivateKey(name, { unlock: (attempt) => passwords(name).find(asked, attempt) }), name);
      }
      const { publicKey, sign } = opened.use(openStoredKey(request(name, source)));
      return {
        name: withoutPin(name),
        publicKey: createPublicKey({ key: publicKey, format: "der", type: "spki" }),
        sign,
      };
    }

    // A key that serves twice is asked about once.
    const keys = new Map<string, SigningKey>();
    result = await work({
      privateKey: ({ name, source }) => keys.getOrInsertComputed(name, () => load(name, source)),
      certificate: ({ name, source }) =>
        source === undefined
          ? readCertificate(name)
          : new X509Certificate(readStoredCertificate(request(name, source))),
    });
    return 0;
  });
  return result as T;
}
