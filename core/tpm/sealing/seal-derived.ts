// Seals under a primary key that the TPM derives anew for each use, as credentials are. Nothing is stored in the TPM.

import type { TpmContext, TpmHandle } from "../../../native/tss2/context.ts";
import { TpmError } from "../../../native/tss2/library.ts";
import { createObject, createPrimary, type WrappedObject } from "../../../native/tss2/objects.ts";
import { startSession } from "../../../native/tss2/sessions.ts";
import { type PrimaryAlgorithm, primaryTemplate, STAYS_IN_TPM, sealedPublicArea } from "../structures.ts";
import { guessingAttributes } from "./seal.ts";

function derive(tpm: TpmContext, algorithm: PrimaryAlgorithm): { key: TpmHandle; algorithm: PrimaryAlgorithm } {
  try {
    return { key: createPrimary(tpm, primaryTemplate(algorithm, { isRootKey: false })), algorithm };
  } catch (error) {
    if (error instanceof TpmError && algorithm === "ecc") return derive(tpm, "rsa");
    throw error;
  }
}

export function sealUnderDerivedKey(
  tpm: TpmContext,
  { secret, policy }: { secret: Buffer; policy: Buffer },
): { wrapped: WrappedObject; algorithm: PrimaryAlgorithm } {
  const { key, algorithm } = derive(tpm, "ecc");
  using parent = key;
  using session = startSession(tpm, { kind: "hide input", saltKey: parent.handle });
  const template = sealedPublicArea({ attributes: STAYS_IN_TPM | guessingAttributes(undefined), policy });
  const creation = { parent: parent.handle, session: session.handle, template, auth: undefined, data: secret };
  return { wrapped: createObject(tpm, creation), algorithm };
}
