// Seals a secret in a TPM, under its storage root key or another of its keys.

import { Failure } from "../../../native/failure.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { TpmError } from "../../../native/tss2/library.ts";
import {
  createObject,
  createPrimary,
  makePersistent,
  objectAt,
  pinnedObject,
  type WrappedObject,
} from "../../../native/tss2/objects.ts";
import { TPMA_OBJECT_NODA } from "../../../native/tss2/sealing.abi.ts";
import { startSession } from "../../../native/tss2/sessions.ts";
import { encodeParent, type ParentKey, primaryTemplate, STAYS_IN_TPM, sealedPublicArea } from "../structures.ts";

/** Where "TCG TPM v2.0 Provisioning Guidance" puts the storage root key. */
export const ROOT_KEY_HANDLE = 0x81000001;

export interface SealRequest {
  parent: ParentKey;
  secret: Buffer;
  policy: Buffer;
  /** What the PIN comes to. */
  auth: Buffer | undefined;
}

function createRootKey(tpm: TpmContext): void {
  const create = (algorithm: "ecc" | "rsa") => createPrimary(tpm, primaryTemplate(algorithm, { isRootKey: true }));
  const eccOrRsa = () => {
    try {
      return create("ecc");
    } catch (error) {
      if (error instanceof TpmError) return create("rsa");
      throw error;
    }
  };
  using key = eccOrRsa();
  makePersistent(tpm, { object: key.handle, handle: ROOT_KEY_HANDLE });
}

/** The storage root key is made if it is missing; any other must be there. */
export function findParent(tpm: TpmContext, handle: number): ParentKey {
  let found = objectAt(tpm, handle);
  if (found === undefined && handle === ROOT_KEY_HANDLE) {
    createRootKey(tpm);
    found = objectAt(tpm, handle);
  }
  if (found === undefined)
    throw new Failure(`Cannot seal under the key 0x${handle.toString(16)}: the TPM has none there`);
  return { handle, publicArea: found.publicArea };
}

/** Without a PIN there is nothing to guess, so a lock-out that other keys cause must not block this one. */
export const guessingAttributes = (auth: Buffer | undefined): number => (auth === undefined ? TPMA_OBJECT_NODA : 0);

export function seal(tpm: TpmContext, { parent, secret, policy, auth }: SealRequest): WrappedObject {
  const key = pinnedObject(tpm, encodeParent(parent));
  using session = startSession(tpm, { kind: "hide input", saltKey: key });
  const template = sealedPublicArea({ attributes: STAYS_IN_TPM | guessingAttributes(auth), policy });
  return createObject(tpm, { parent: key, session: session.handle, template, auth, data: secret });
}
