// The order in which keys are tried: tokens, the key script or key file, the empty password, then the user.

import { Failure } from "../../native/failure.ts";
import type { Passwords } from "../password/passwords.ts";
import { orWarn } from "../password/question.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import { discoverKeyFile, isReadableByAll, type KeyRequest, readKeyFile, whyKeyIsWrong } from "./key-file.ts";
import type { VolumeOptions } from "./options.ts";
import { looksLikeRecoveryKey } from "./recovery-key.ts";
import {
  type Attempt,
  headerAttempts,
  requestedKinds,
  tryAttempts,
  tryForeignTokens,
  type Unlocked,
} from "./tokens/attempts.ts";
import type { DeviceKind, TokenContext } from "./tokens/driver.ts";
import { type HeaderToken, readTokens } from "./tokens/header.ts";
import { loadDriver } from "./tokens/load-driver.ts";
import type { Volume } from "./volume.ts";

const PURPOSES = { tpm2: "cryptsetup-tpm2", fido2: "cryptsetup-fido2-salt", pkcs11: "cryptsetup-pkcs11" };
const FIDO2_SALT_BYTES = 32;

export interface UnlockRequest {
  keyFile: string | undefined;
  /** Has the key script run, with this argument. */
  scriptArgument?: string | undefined;
  passwords: Passwords;
}

interface Job extends UnlockRequest, TokenContext {
  options: VolumeOptions;
  volume: Volume;
  tokens: HeaderToken[];
}

/** The key file, or else the discovered one, to which the offset and size options do not apply. */
function locateKey({ volume, keyFile, options }: Job, kind?: DeviceKind): ({ path: string } & KeyRequest) | undefined {
  const { name } = volume.setup;
  const purpose = `${kind === undefined ? "cryptsetup" : PURPOSES[kind]}/${name ?? ""}`;
  if (keyFile === undefined) {
    const path = name === undefined ? undefined : discoverKeyFile(name);
    return path === undefined ? undefined : { path, purpose };
  }
  const isCutToKeySize = volume.setup.hasKeyFile && options.type === "plain" && kind === undefined;
  const size = kind === "fido2" ? FIDO2_SALT_BYTES : isCutToKeySize ? volume.device.keyBytes : options.keyFileSize;
  return { path: keyFile, purpose, offset: options.keyFileOffset, size };
}

function keepsParametersOutside(kind: DeviceKind, { fido2, pkcs11 }: VolumeOptions): boolean {
  return { tpm2: true, fido2: fido2.credential !== undefined, pkcs11: pkcs11.uri !== "auto" }[kind];
}

function keyFileAttempts(job: Job): Attempt[] {
  return requestedKinds(job.options).flatMap((kind) => {
    const key = keepsParametersOutside(kind, job.options) ? locateKey(job, kind) : undefined;
    if (key === undefined) return [];
    let contents: Buffer | undefined;
    const secret = async (): Promise<Buffer> => {
      contents ??= readKeyFile(key.path, key);
      return (await loadDriver(kind)).fromKeyFile(contents, job);
    };
    return { name: `the ${kind} key in ${key.path}`, kind, slots: [], secret };
  });
}

async function byTokens(job: Job): Promise<Unlocked | undefined> {
  const { volume, options, keyFile } = job;
  const requested = requestedKinds(options);
  // With a key file, or with this variable off, systemd uses only the devices that the options name.
  const usesAll = keyFile === undefined && getEnvBoolean("SYSTEMD_CRYPTSETUP_USE_TOKEN_MODULE") !== false;
  const tokens = job.tokens.filter(({ kind }) => usesAll || requested.some((other) => other === kind));
  // The library does not hand over the volume key that it gets from a token.
  const foreign = volume.setup.keepsVolumeKey ? undefined : tryForeignTokens(volume, tokens, job);
  if (foreign !== undefined) return foreign;
  const attempts = [...headerAttempts(tokens, job), ...keyFileAttempts(job)];
  for (const kind of requested.filter((wanted) => !attempts.some((attempt) => attempt.kind === wanted))) {
    job.passwords.dialogue.warn(`${volume.path} has no ${kind} token`);
  }
  return tryAttempts(volume, attempts, job);
}

function firstLine(contents: Buffer): Buffer {
  const end = contents.findIndex((byte) => byte === 0x0a || byte === 0x0d);
  return end < 0 ? contents : contents.subarray(0, end);
}

function byKeyFile(job: Job): Unlocked | undefined {
  const { volume, options } = job;
  const { dialogue } = job.passwords;
  const location = locateKey(job);
  // Plain mode takes any key. What a token failed to decrypt would map noise, which the first write makes permanent.
  if (location === undefined || (options.type === "plain" && requestedKinds(options).length > 0)) return undefined;
  const { path } = location;
  const key = orWarn(dialogue, () => readKeyFile(path, location));
  if (key === undefined) return undefined;
  if (isReadableByAll(path)) dialogue.warn(`The key file ${path} can be read by every user`);
  if (volume.takesRawKeys && key.length !== volume.device.keyBytes) {
    throw new Failure(
      `Cannot use the key file ${path}: it has ${key.length} bytes, and the cipher needs ${volume.device.keyBytes}`,
    );
  }
  const slot = volume.open(
    options.type === "tcrypt" && job.keyFile !== undefined ? firstLine(key) : key,
    options.keySlot,
  );
  if (slot !== undefined) return { slot, by: `the key file ${path}` };
  dialogue.warn(`Cannot unlock ${volume.path} with the key file ${path}: ${whyKeyIsWrong(key)}`);
  return undefined;
}

/** It is run again after a wrong key, unless it has printed the same one twice. */
async function byKeyScript(
  { volume, options, passwords: { dialogue } }: Job,
  argument: string,
): Promise<Unlocked | undefined> {
  const { runKeyScript } = await import("./debian-scripts.ts");
  const { key: script = "" } = options.scripts;
  const facts = { name: volume.setup.name ?? "", source: volume.path, argument, options };
  let previous: Buffer | undefined;
  for (let tried = 0; options.tries === 0 || tried < options.tries; tried++) {
    const run = (): Buffer => runKeyScript(script, { ...facts, tried });
    // In plain mode, a passphrase that is typed in its place would map noise.
    const key = options.type === "plain" ? run() : orWarn(dialogue, run);
    if (key === undefined || previous?.equals(key)) break;
    const slot = volume.open(key, options.keySlot);
    if (slot !== undefined) return { slot, by: `the key script ${script}`, isAskedFor: true };
    dialogue.warn(`Cannot unlock ${volume.path} with the key script ${script}: ${whyKeyIsWrong(key)}`);
    previous = key;
  }
  return undefined;
}

function byEmptyPassword({ volume, options }: Job): Unlocked | undefined {
  const slot = options.triesEmptyPassword ? volume.open(Buffer.alloc(0), options.keySlot) : undefined;
  return slot === undefined ? undefined : { slot, by: "the empty password" };
}

/** A recovery key goes to its own slots first, which saves the seconds that each passphrase's slot takes. */
export function openByPassphrase(
  volume: Volume,
  passphrase: Buffer,
  tokens: readonly HeaderToken[],
): Unlocked | undefined {
  const { keySlot } = volume.setup.options;
  const mayBeRecovery = keySlot === undefined && looksLikeRecoveryKey(passphrase);
  for (const { id, slots } of tokens.filter(({ kind }) => mayBeRecovery && kind === "recovery")) {
    const slot = slots.find((candidate) => volume.open(passphrase, candidate) !== undefined);
    if (slot !== undefined) return { slot, by: `the recovery key of token ${id}` };
  }
  const slot = volume.open(passphrase, keySlot);
  return slot === undefined ? undefined : { slot, by: "a passphrase", isAskedFor: true };
}

function byUser({ volume, options, passwords, tokens }: Job): Unlocked | undefined {
  const kind = tokens.some((token) => token.kind === "recovery") ? "passphrase or recovery key" : "passphrase";
  const request = {
    subject: `${kind} for disk ${volume.setup.name ?? volume.path}`,
    id: `cryptsetup:${volume.path}`,
    variable: "PASSWORD",
    credentials: ["cryptsetup.passphrase"],
    caches: ["cryptsetup"],
    confirm: options.confirmsPassword,
  } as const;
  return passwords.find(request, (passphrase) => openByPassphrase(volume, passphrase, tokens));
}

/** Nothing that was tried opens the volume. */
export class NoKey extends Failure {}

export async function unlock(volume: Volume, request: UnlockRequest): Promise<Unlocked> {
  const { options } = volume.setup;
  if (options.type === "tcrypt" && requestedKinds(options).length > 0) {
    throw new Failure(`Cannot unlock ${volume.path}: a TrueCrypt volume takes no TPM2, FIDO2 or PKCS#11 device`);
  }
  const job: Job = { ...request, volume, options, tool: "cryptsetup", tokens: await readTokens(volume.device) };
  const { scriptArgument } = request;
  const byKey = () => (scriptArgument === undefined ? byKeyFile(job) : byKeyScript(job, scriptArgument));
  const unlocked = (await byTokens(job)) ?? (await byKey()) ?? byEmptyPassword(job) ?? byUser(job);
  if (unlocked !== undefined) return unlocked;
  const reason = options.headless
    ? "no key worked, and 'headless' forbids asking for one"
    : "too many wrong passphrases";
  throw new NoKey(`Cannot unlock ${volume.path}: ${reason}`);
}
