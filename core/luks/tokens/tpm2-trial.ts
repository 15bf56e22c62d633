// Tries a volume's TPM2 tokens in the present state, without asking for anything.

import { Failure } from "../../../native/failure.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { base64Secret } from "../../password/secret-text.ts";
import { openTpm } from "../../tpm/tpm.ts";
import type { Volume } from "../volume.ts";
import { type HeaderToken, tokenName } from "./header.ts";
import { LoadedToken } from "./tpm2.ts";
import { type PolicyFiles, readTpm2Token } from "./tpm2-token.ts";

interface Trial {
  volume: Volume;
  files: PolicyFiles;
}

/** The slot that the token opens. One that has a PIN is taken to open its first, if all else fits. */
export async function tryToken(
  tpm: TpmContext,
  { fields, slots }: HeaderToken,
  { volume, files }: Trial,
): Promise<number | Failure> {
  try {
    const token = await readTpm2Token(fields, files);
    using loaded = new LoadedToken(tpm, token);
    const secret = token.pin === undefined ? loaded.secret() : undefined;
    const slot = slots.find((one) => secret === undefined || volume.open(base64Secret(secret), one) !== undefined);
    return slot ?? new Failure("its secret does not open the volume");
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}

/** Why each token fails; empty if one of them opens. */
export async function whyNoneOpens(
  tokens: readonly HeaderToken[],
  trial: Trial & { device: string | undefined },
): Promise<string[]> {
  const reasons: string[] = [];
  try {
    using tpm = openTpm(trial.device);
    for (const token of tokens) {
      const outcome = await tryToken(tpm, token, trial);
      if (!(outcome instanceof Failure)) return [];
      reasons.push(`${tokenName(token)}: ${outcome.message}`);
    }
    return reasons;
  } catch (error) {
    if (error instanceof Failure) return [error.message];
    throw error;
  }
}
