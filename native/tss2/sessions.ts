// Sessions, and the policy commands that run in them.

import { ESYS_TR_NONE as NONE, TPM2_ALG_SHA256, TPML_PCR_SELECTION } from "./abi.ts";
import type { TpmContext, TpmHandle } from "./context.ts";
import { checkResponse, esys } from "./library.ts";
import { Returned, toStruct } from "./marshal.ts";
import { newHandle } from "./objects.ts";
import * as abi from "./sealing.abi.ts";

const WITH_HANDLE = ["u64", "u32", "u32", "u32", "u32"] as const;

const c = esys.functions({
  Esys_StartAuthSession: { args: [...WITH_HANDLE, "u32", "ptr", "u8", "ptr", "u16", "ptr"], returns: "u32" },
  Esys_TRSess_SetAttributes: { args: ["u64", "u32", "u8", "u8"], returns: "u32" },
  Esys_PolicyPCR: { args: [...WITH_HANDLE, "ptr", "ptr"], returns: "u32" },
  Esys_PolicyOR: { args: [...WITH_HANDLE, "ptr"], returns: "u32" },
  Esys_PolicyAuthValue: { args: WITH_HANDLE, returns: "u32" },
  Esys_PolicyAuthorize: { args: [...WITH_HANDLE, "ptr", "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_VerifySignature: { args: [...WITH_HANDLE, "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_GetCapability: { args: [...WITH_HANDLE, "u32", "u32", "ptr", "ptr"], returns: "u32" },
});

const SESSION_KINDS = {
  policy: { type: abi.TPM2_SE_POLICY, attributes: 0 },
  "hide input": { type: abi.TPM2_SE_HMAC, attributes: abi.TPMA_SESSION_DECRYPT },
  "hide output": { type: abi.TPM2_SE_HMAC, attributes: abi.TPMA_SESSION_ENCRYPT },
};

/** With a `saltKey`, the session's own key is known only to this process and to the holder of that key. */
export function startSession(
  tpm: TpmContext,
  { kind, saltKey = NONE }: { kind: keyof typeof SESSION_KINDS; saltKey?: number | undefined },
): TpmHandle {
  const { type, attributes } = SESSION_KINDS[kind];
  const { size, offsets } = abi.TPMT_SYM_DEF;
  const cipher = Buffer.alloc(size);
  cipher.writeUInt16LE(abi.TPM2_ALG_AES, offsets.algorithm);
  cipher.writeUInt16LE(128, offsets.keyBits);
  cipher.writeUInt16LE(abi.TPM2_ALG_CFB, offsets.mode);
  const action = "start a session with the TPM";
  const start = (out: Uint32Array) =>
    c.Esys_StartAuthSession(tpm.pointer, saltKey, NONE, NONE, NONE, NONE, null, type, cipher, TPM2_ALG_SHA256, out);
  const session = tpm.adopt(newHandle(action, start));
  checkResponse(
    c.Esys_TRSess_SetAttributes(tpm.pointer, session.handle, attributes | abi.TPMA_SESSION_CONTINUESESSION, 0xff),
    action,
  );
  return session;
}

/** `selection` is a TPML_PCR_SELECTION; the TPM takes the current values. */
export function policyPcr(tpm: TpmContext, { session, selection }: { session: number; selection: Uint8Array }): void {
  const pcrs = toStruct(TPML_PCR_SELECTION, selection);
  checkResponse(c.Esys_PolicyPCR(tpm.pointer, session, NONE, NONE, NONE, null, pcrs), "apply the PCR policy");
}

/** `branches` is a TPML_DIGEST, of which one must be the session's policy so far. */
export function policyOr(tpm: TpmContext, { session, branches }: { session: number; branches: Uint8Array }): void {
  const list = toStruct(abi.TPML_DIGEST, branches);
  checkResponse(c.Esys_PolicyOR(tpm.pointer, session, NONE, NONE, NONE, list), "choose among the PCR policies");
}

export function policyAuthValue(tpm: TpmContext, session: number): void {
  checkResponse(c.Esys_PolicyAuthValue(tpm.pointer, session, NONE, NONE, NONE), "apply the PIN policy");
}

export interface Approval {
  session: number;
  /** The signer's loaded public key, and its TPM2B_NAME. */
  key: number;
  keyName: Uint8Array;
  /** TPM2B_DIGESTs: the session's policy so far, the policy reference, and the hash of the two. */
  policy: Uint8Array;
  reference: Uint8Array;
  signedDigest: Uint8Array;
  /** A TPMT_SIGNATURE. */
  signature: Uint8Array;
}

/** Has the TPM check the signature, and then replace the session's policy with one that names the signer. */
export function policyAuthorize(
  tpm: TpmContext,
  { session, key, keyName, policy, reference, signedDigest, signature }: Approval,
): void {
  using ticket = new Returned("TPMT_TK_VERIFIED");
  const signed = [toStruct(abi.TPM2B_DIGEST, signedDigest), toStruct(abi.TPMT_SIGNATURE, signature)] as const;
  checkResponse(
    c.Esys_VerifySignature(tpm.pointer, key, NONE, NONE, NONE, ...signed, ticket.slot),
    "verify the PCR signature",
  );
  const approved = [
    toStruct(abi.TPM2B_DIGEST, policy),
    toStruct(abi.TPM2B_DIGEST, reference),
    toStruct(abi.TPM2B_NAME, keyName),
    toStruct(abi.TPMT_TK_VERIFIED, ticket.toWire()),
  ] as const;
  checkResponse(c.Esys_PolicyAuthorize(tpm.pointer, session, NONE, NONE, NONE, ...approved), "apply the signed policy");
}

/** The TPM's defence against guessing: how many wrong PINs it still allows, and how soon it forgets one. */
export function lockoutState(tpm: TpmContext): { attemptsLeft: number; intervalSeconds: number } {
  using data = new Returned("TPMS_CAPABILITY_DATA");
  const first = abi.TPM2_PT_LOCKOUT_COUNTER;
  const code = c.Esys_GetCapability(
    tpm.pointer,
    NONE,
    NONE,
    NONE,
    abi.TPM2_CAP_TPM_PROPERTIES,
    first,
    3,
    null,
    data.slot,
  );
  checkResponse(code, "read the TPM's lock-out counter");
  // The capability and a count, and then pairs of a property and its value.
  const list = data.toWire();
  const values = new Map<number, number>();
  for (let at = 8; at + 8 <= list.length; at += 8) values.set(list.readUInt32BE(at), list.readUInt32BE(at + 4));
  return {
    attemptsLeft: Math.max(0, (values.get(abi.TPM2_PT_MAX_AUTH_FAIL) ?? 0) - (values.get(first) ?? 0)),
    intervalSeconds: values.get(abi.TPM2_PT_LOCKOUT_INTERVAL) ?? 0,
  };
}
