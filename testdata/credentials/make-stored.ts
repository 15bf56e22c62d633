// Writes stored.json: a credential of each kind as this build makes it, with all that it takes to open them.
// The keys in it guard nothing. Add to the file when the format grows; what is in it must keep opening.

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { extend, makeSigner, signCurrentState } from "../luks/tpm.ts";
import { removeScratch, scratchDirectory } from "../rig/scratch.ts";
import { startSoftwareTpm } from "../rig/swtpm.ts";
import { encryptArguments, environmentFor, HOST_KEY, KINDS, MEASURED_PCRS, startMachine } from "./kinds.ts";

async function encryptEach(state: string) {
  await using tpm = await startSoftwareTpm({ state });
  await using machine = await startMachine();
  const [signer, env] = [makeSigner(), environmentFor(tpm.device)];
  extend(tpm.device, ...MEASURED_PCRS);
  const encrypt = (kind: string) =>
    machine.ours(encryptArguments(kind, signer.publicPath), { env, input: kind }).stdout;
  return {
    credentials: Object.fromEntries(KINDS.map((kind) => [kind, encrypt(kind)])),
    signature: readFileSync(signCurrentState(tpm.device, signer.key), "utf8"),
    hostKey: readFileSync(join(machine.root, HOST_KEY), "base64"),
  };
}

const state = scratchDirectory();
const fixture = { ...(await encryptEach(state)), tpmState: readFileSync(join(state, "tpm2-00.permall"), "base64") };
writeFileSync(join(import.meta.dir, "stored.json"), `${JSON.stringify(fixture, null, 2)}\n`);
removeScratch();
