// Loads a sealed key into the TPM, which shows that this TPM sealed it.

import { Failure } from "../../../native/failure.ts";
import type { TpmContext, TpmHandle } from "../../../native/tss2/context.ts";
import {
  createPrimary,
  hasResponse,
  loadObject,
  objectAt,
  pinnedObject,
  type WrappedObject,
} from "../../../native/tss2/objects.ts";
import * as abi from "../../../native/tss2/sealing.abi.ts";
import { encodeParent, primaryTemplate } from "../structures.ts";
import type { SealedKey } from "./sealed-key.ts";

const ANOTHER_TPM = "it was sealed by another TPM, or this one has been cleared since";

/** Holds the loaded object and its parent, which salts the sessions. */
export interface Loaded extends Disposable {
  parent: number;
  object: number;
}

function loadUnder(tpm: TpmContext, parent: number | TpmHandle, wrapped: WrappedObject): Loaded | undefined {
  using held = new DisposableStack();
  const handle = typeof parent === "number" ? parent : held.use(parent).handle;
  try {
    const object = held.use(loadObject(tpm, { parent: handle, wrapped })).handle;
    const kept = held.move();
    return { parent: handle, object, [Symbol.dispose]: () => kept.dispose() };
  } catch (error) {
    if (hasResponse(error, abi.TPM2_RC_INTEGRITY)) return undefined;
    throw error;
  }
}

export function loadSealedKey(tpm: TpmContext, { parent, wrapped }: SealedKey): Loaded {
  if ("handle" in parent) {
    if (!objectAt(tpm, parent.handle)?.publicArea.equals(parent.publicArea)) throw new Failure(ANOTHER_TPM);
    const loaded = loadUnder(tpm, pinnedObject(tpm, encodeParent(parent)), wrapped);
    if (loaded === undefined) throw new Failure("the sealed key in it is damaged");
    return loaded;
  }
  for (const algorithm of parent) {
    const loaded = loadUnder(tpm, createPrimary(tpm, primaryTemplate(algorithm, { isRootKey: false })), wrapped);
    if (loaded !== undefined) return loaded;
  }
  throw new Failure(ANOTHER_TPM);
}
