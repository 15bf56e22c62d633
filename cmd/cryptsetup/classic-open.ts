// `cryptsetup open`. Unlike attach, it takes one way to the key and has no fallback, and it reads a pipe.

import { readKey, readKeyFile } from "../../core/luks/key-file.ts";
import { checkVolumeName } from "../../core/luks/mapper.ts";
import type { VolumeOptions } from "../../core/luks/options.ts";
import { headerAttempts, tryAttempts, tryForeignTokens } from "../../core/luks/tokens/attempts.ts";
import { readTokens } from "../../core/luks/tokens/header.ts";
import { NoKey, openByPassphrase } from "../../core/luks/unlock.ts";
import { Volume } from "../../core/luks/volume.ts";
import { Passwords, type SecretVariables } from "../../core/password/passwords.ts";
import { mappingState } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import { EEXIST } from "../../native/libc/abi.ts";
import { read, STDIN, SystemError, stat } from "../../native/libc/mod.ts";
import { allocateSecret } from "../../native/libc/secrets/secrets.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { printLine } from "../shared/output/stdout.ts";
import { dialogue } from "../shared/prompt/mod.ts";

const LONGEST_LINE = 64 * 1024;

export interface ClassicSettings extends VolumeOptions {
  keyFile?: string;
  version?: "LUKS1" | "LUKS2" | undefined;
  isTest?: boolean;
  isDeferred?: boolean;
  isVerbose?: boolean;
}

/** A byte at a time, so that the next command in a script gets the next line. */
function readLine({ keyFileOffset: offset, keyFileSize: size }: ClassicSettings): Buffer {
  if (offset > 0) readKey(STDIN, { offset, size: 0 });
  const line = allocateSecret(LONGEST_LINE);
  for (let length = 0; length < line.length; length++) {
    if (length === size) return line.subarray(0, length);
    const count = read(STDIN, line.subarray(length, length + 1));
    if (count === 0 && length === 0) throw new Failure("Cannot read the passphrase: standard input is empty");
    if (count > 0 && line[length] !== 0x0a) continue;
    if (size !== undefined) throw new Failure(`Cannot read ${size} bytes of the passphrase: its line is shorter`);
    return line.subarray(0, length);
  }
  throw new Failure(`Cannot read the passphrase: its line is longer than the limit, ${LONGEST_LINE} bytes`);
}

function readGivenKey(path: string, { keyFileOffset: offset, keyFileSize: size }: ClassicSettings): Buffer {
  try {
    const key = path === "-" ? readKey(STDIN, { offset, size }) : readKeyFile(path, { offset, size });
    if (key.length < (size ?? 0))
      throw new Failure(`Cannot read ${size} bytes from the key file ${path}: it is shorter`);
    if (key.length > 0) return key;
    // Only a regular file can hold the empty key. An empty pipe means that the program before it has failed.
    const status = path === "-" ? undefined : stat(path);
    if (status?.type === "file" && status.size >= offset) return key;
    const source = path === "-" ? "standard input" : path;
    throw new Failure(`Cannot read the key: ${source} ${offset > 0 ? `has nothing at offset ${offset}` : "is empty"}`);
  } catch (error) {
    // Whatever the errno, this is a wrong parameter.
    throw error instanceof SystemError ? new Failure(error.message) : error;
  }
}

async function findSlot(
  volume: Volume,
  settings: ClassicSettings,
  variables: SecretVariables,
): Promise<number | undefined> {
  const { keyFile, keySlot } = settings;
  if (keyFile !== undefined && !(keyFile === "-" && isTerminal(STDIN)))
    return volume.open(readGivenKey(keyFile, settings), keySlot);
  const tokens = await readTokens(volume.device);
  const usable = tokens.filter(({ slots }) => keySlot === undefined || slots.includes(keySlot));
  const passwords = new Passwords(dialogue, variables, { ...settings, headless: !isTerminal(STDIN) });
  const context = { options: settings, passwords, tool: "cryptsetup" } as const;
  const byToken =
    tryForeignTokens(volume, usable, context) ?? (await tryAttempts(volume, headerAttempts(usable, context), context));
  if (byToken !== undefined) return byToken.slot;
  const attempt = (passphrase: Buffer): number | undefined => openByPassphrase(volume, passphrase, tokens)?.slot;
  return isTerminal(STDIN)
    ? passwords.find({ subject: `passphrase for ${volume.path}`, credentials: [] }, attempt)
    : attempt(readLine(settings));
}

export async function openVolume(
  { source, name, variables }: { source: string; name: string | undefined; variables: SecretVariables },
  settings: ClassicSettings,
): Promise<number> {
  using volume = new Volume(source, { name, options: settings, version: settings.version });
  if (name !== undefined) {
    checkVolumeName(name);
    if (["active", "busy"].includes(mappingState(name))) throw new SystemError(EEXIST, "create the mapping", name);
  }
  const slot = await findSlot(volume, settings, variables);
  if (slot === undefined) throw new NoKey(`Cannot unlock ${source}: no slot opens with this key`);
  if (settings.isVerbose) printLine(`Key slot ${slot} unlocked.`);
  return 0;
}
