// Writes stored-tokens.json: one token of each kind as this build enrols it, with all that it takes to open them.
// The keys in it guard nothing. Add to the file when the format grows; what is in it must keep opening.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defaultOptions } from "../../core/luks/options.ts";
import { loadDriver } from "../../core/luks/tokens/load-driver.ts";
import { Passwords } from "../../core/password/passwords.ts";
import { libc } from "../../native/libc/errno.ts";
import { cString } from "../../native/library.ts";
import { removeScratch, scratchDirectory } from "../rig/scratch.ts";
import { startSoftwareTpm } from "../rig/swtpm.ts";
import { plugInSecurityKey } from "./security-key.ts";
import { CARD_PIN, makeSmartCard, newKeys } from "./smart-card.ts";
import { extend, makeSigner, signCurrentState } from "./tpm.ts";
import { makeVolume, mustEnroll, secretFile, tokensIn } from "./volumes.ts";

async function enrolEach(state: string) {
  await using tpm = await startSoftwareTpm({ state });
  await using securityKey = await plugInSecurityKey({ seed: "stored", pin: CARD_PIN });
  const [volume, signer, keys] = [makeVolume(), makeSigner(), newKeys()];
  const card = makeSmartCard(keys).env;
  libc
    .functions({ setenv: { args: ["ptr", "ptr", "i32"] } })
    .setenv(cString("SOFTHSM2_CONF"), cString(card.SOFTHSM2_CONF), 1);
  extend(tpm.device, 7, 11, 14);
  const entries = [undefined, "initrd"].flatMap(
    (ref) => JSON.parse(readFileSync(signCurrentState(tpm.device, signer.key, ref), "utf8")).sha256,
  );
  const signature = secretFile(JSON.stringify({ sha256: entries }));
  const add = (...args: string[]) =>
    mustEnroll([volume, ...args], { env: { ...card, PIN: CARD_PIN, NEWPIN: CARD_PIN } });
  add(`--tpm2-device=${tpm.device}`, "--tpm2-pcrs=7+14");
  add(`--tpm2-device=${tpm.device}`, "--tpm2-with-pin=yes", `--tpm2-public-key=${signer.publicPath}`);
  add(`--tpm2-device=${tpm.device}`, `--tpm2-public-key=${signer.publicPath}`, "--tpm2-public-key-policyref=initrd");
  add(`--fido2-device=${securityKey.path}`);
  for (const label of Object.keys(keys)) add(`--pkcs11-token-uri=pkcs11:token=card;object=${label}`);
  const recoveryKey = add("--recovery-key").stdout.trim();

  const options = { ...defaultOptions(), tpm2: { device: tpm.device, signature }, fido2: { device: securityKey.path } };
  const dialogue = { ask: () => [], show: console.error, notice: console.error, warn: console.error };
  const passwords = new Passwords(dialogue, new Map([["PIN", Buffer.from(CARD_PIN)]]), options);
  const slots = [];
  for (const token of tokensIn(volume)) {
    const kind = String(token.type).replace("systemd-", "") as "recovery" | "tpm2";
    const secret =
      kind === "recovery"
        ? undefined
        : await (await loadDriver(kind)).fromToken(token, { options, passwords, tool: "cryptsetup" });
    slots.push({ passphrase: secret?.toString("base64") ?? recoveryKey, token });
  }
  const cardKeys = Object.fromEntries(
    Object.entries(keys).map(([label, key]) => [label, key.export({ format: "jwk" })]),
  );
  return { slots, signature: readFileSync(signature, "utf8"), cardKeys };
}

const state = scratchDirectory();
const fixture = { ...(await enrolEach(state)), tpmState: readFileSync(join(state, "tpm2-00.permall"), "base64") };
writeFileSync(join(import.meta.dir, "stored-tokens.json"), `${JSON.stringify(fixture, null, 2)}\n`);
removeScratch();
