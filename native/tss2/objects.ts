// The TPM's commands for keys and sealed objects. Structures are in the wire format, and objects are ESYS_TRs.

import { toArrayBuffer } from "bun:ffi";
import { Failure } from "../failure.ts";
import { allocateSecret, takeSecret } from "../libc/secrets/secrets.ts";
import { ESYS_TR_NONE as NONE, ESYS_TR_PASSWORD as PASSWORD, TPML_PCR_SELECTION } from "./abi.ts";
import type { TpmContext, TpmHandle } from "./context.ts";
import { checkResponse, esys, TpmError } from "./library.ts";
import { Returned, toStruct } from "./marshal.ts";
import * as abi from "./sealing.abi.ts";

const WITH_HANDLE = ["u64", "u32", "u32", "u32", "u32"] as const;
const CREATE = {
  args: [...WITH_HANDLE, "ptr", "ptr", "ptr", "ptr", "ptr", "ptr", "ptr", "ptr", "ptr"],
  returns: "u32",
} as const;

const c = esys.functions({
  Esys_TR_FromTPMPublic: { args: [...WITH_HANDLE, "ptr"], returns: "u32" },
  Esys_TR_Deserialize: { args: ["u64", "ptr", "usize", "ptr"], returns: "u32" },
  Esys_TR_SetAuth: { args: ["u64", "u32", "ptr"], returns: "u32" },
  Esys_ReadPublic: { args: [...WITH_HANDLE, "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_CreatePrimary: CREATE,
  Esys_Create: CREATE,
  Esys_EvictControl: { args: [...WITH_HANDLE, "u32", "u32", "ptr"], returns: "u32" },
  Esys_Load: { args: [...WITH_HANDLE, "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_LoadExternal: { args: ["u64", "u32", "u32", "u32", "ptr", "ptr", "u32", "ptr"], returns: "u32" },
  Esys_Import: { args: [...WITH_HANDLE, "ptr", "ptr", "ptr", "ptr", "ptr", "ptr"], returns: "u32" },
  Esys_Unseal: { args: [...WITH_HANDLE, "ptr"], returns: "u32" },
});

const PASSWORD_CAUSES = {
  owner: "the TPM has an owner password; remove it with 'tpm2_changeauth -c owner -p PASSWORD'",
  parent: "the parent key in the TPM has a password, and only a key without one can be used",
};

/** Compares without the bits that say which handle, session or parameter was at fault. */
export function hasResponse(error: unknown, ...codes: number[]): error is TpmError {
  if (!(error instanceof TpmError) || error.code > 0xfff) return false;
  return codes.includes(error.code & abi.TPM2_RC_FMT1 ? error.code & 0xbf : error.code);
}

/** For a command that offers the empty password for `holder`, as systemd does. Any other refusal is left as it is. */
export function checkAuthorised(
  code: number,
  { action, holder }: { action: string; holder: keyof typeof PASSWORD_CAUSES },
): void {
  if (code === 0) return;
  const error: unknown = new TpmError(code, action);
  if (hasResponse(error, abi.TPM2_RC_BAD_AUTH, abi.TPM2_RC_AUTH_FAIL))
    throw new Failure(`Cannot ${action}: ${PASSWORD_CAUSES[holder]}`);
  if (hasResponse(error, abi.TPM2_RC_HIERARCHY))
    throw new Failure(`Cannot ${action}: the TPM's storage hierarchy is turned off; see the firmware's settings`);
  throw error;
}

/** Runs a command that returns a handle through its argument. */
export function newHandle(
  action: string,
  command: (handle: Uint32Array) => number,
  { holder }: { holder?: keyof typeof PASSWORD_CAUSES } = {},
): number {
  const handle = new Uint32Array(1);
  if (holder === undefined) checkResponse(command(handle), action);
  else checkAuthorised(command(handle), { action, holder });
  return handle[0] as number;
}

/** The object at one of the TPM's own handles, with its TPM2B_PUBLIC; undefined if there is none. */
export function objectAt(tpm: TpmContext, handle: number): { object: number; publicArea: Buffer } | undefined {
  const action = `read the TPM's key 0x${handle.toString(16)}`;
  try {
    const object = newHandle(action, (out) => c.Esys_TR_FromTPMPublic(tpm.pointer, handle, NONE, NONE, NONE, out));
    using area = new Returned("TPM2B_PUBLIC");
    checkResponse(c.Esys_ReadPublic(tpm.pointer, object, NONE, NONE, NONE, area.slot, null, null), action);
    return { object, publicArea: area.toWire() };
  } catch (error) {
    if (hasResponse(error, abi.TPM2_RC_HANDLE)) return undefined;
    throw error;
  }
}

/** An object whose public key comes from `serialised`, so that nothing on the bus can swap it. */
export function pinnedObject(tpm: TpmContext, serialised: Uint8Array): number {
  return newHandle("use the stored key", (out) =>
    c.Esys_TR_Deserialize(tpm.pointer, serialised, serialised.length, out),
  );
}

function writeSized(record: Buffer, at: number, bytes: Uint8Array): void {
  record.writeUInt16LE(bytes.length, at);
  record.set(bytes, at + abi.TPM2B_AUTH.offsets.buffer);
}

/** The arguments that TPM2_Create and TPM2_CreatePrimary share. */
function creation(template: Uint8Array, auth: Uint8Array = new Uint8Array(), data: Uint8Array = new Uint8Array()) {
  const { size, offsets } = abi.TPM2B_SENSITIVE_CREATE;
  const sensitive = allocateSecret(size);
  writeSized(sensitive, offsets["sensitive.userAuth"], auth);
  writeSized(sensitive, offsets["sensitive.data"], data);
  return [sensitive, toStruct(abi.TPM2B_PUBLIC, template), null, Buffer.alloc(TPML_PCR_SELECTION.size)] as const;
}

export function createPrimary(tpm: TpmContext, template: Uint8Array): TpmHandle {
  const create = (out: Uint32Array) =>
    c.Esys_CreatePrimary(
      tpm.pointer,
      abi.ESYS_TR_RH_OWNER,
      PASSWORD,
      NONE,
      NONE,
      ...creation(template),
      out,
      null,
      null,
      null,
      null,
    );
  return tpm.adopt(newHandle("create a primary key in the TPM", create, { holder: "owner" }));
}

export function makePersistent(tpm: TpmContext, { object, handle }: { object: number; handle: number }): void {
  const store = (out: Uint32Array) =>
    c.Esys_EvictControl(tpm.pointer, abi.ESYS_TR_RH_OWNER, object, PASSWORD, NONE, NONE, handle, out);
  newHandle("store a key in the TPM", store, { holder: "owner" });
}

export interface WrappedObject {
  /** TPM2B_PRIVATE and TPM2B_PUBLIC. */
  privateArea: Buffer;
  publicArea: Buffer;
  /** The TPM2B_ENCRYPTED_SECRET of an object that was wrapped outside the TPM. */
  seed?: Buffer | undefined;
}

export interface Creation {
  parent: number;
  /** It encrypts `auth` and `data` on their way. */
  session: number;
  template: Uint8Array;
  auth: Uint8Array | undefined;
  data: Uint8Array;
}

export function createObject(tpm: TpmContext, { parent, session, template, auth, data }: Creation): WrappedObject {
  using hidden = new Returned("TPM2B_PRIVATE");
  using shown = new Returned("TPM2B_PUBLIC");
  const input = creation(template, auth, data);
  const code = c.Esys_Create(
    tpm.pointer,
    parent,
    session,
    NONE,
    NONE,
    ...input,
    hidden.slot,
    shown.slot,
    null,
    null,
    null,
  );
  checkAuthorised(code, { action: "seal a secret in the TPM", holder: "parent" });
  return { privateArea: hidden.toWire(), publicArea: shown.toWire() };
}

function importObject(tpm: TpmContext, parent: number, { privateArea, publicArea, seed }: WrappedObject): Buffer {
  if (seed === undefined) return privateArea;
  using imported = new Returned("TPM2B_PRIVATE");
  const noInnerWrapper = Buffer.alloc(abi.TPMT_SYM_DEF.size);
  noInnerWrapper.writeUInt16LE(abi.TPM2_ALG_NULL, abi.TPMT_SYM_DEF.offsets.algorithm);
  const parts = [
    toStruct(abi.TPM2B_PUBLIC, publicArea),
    toStruct(abi.TPM2B_PRIVATE, privateArea),
    toStruct(abi.TPM2B_ENCRYPTED_SECRET, seed),
  ] as const;
  checkAuthorised(
    c.Esys_Import(tpm.pointer, parent, PASSWORD, NONE, NONE, null, ...parts, noInnerWrapper, imported.slot),
    { action: "import the sealed key", holder: "parent" },
  );
  return imported.toWire();
}

export function loadObject(
  tpm: TpmContext,
  { parent, wrapped }: { parent: number; wrapped: WrappedObject },
): TpmHandle {
  const hidden = toStruct(abi.TPM2B_PRIVATE, importObject(tpm, parent, wrapped));
  const shown = toStruct(abi.TPM2B_PUBLIC, wrapped.publicArea);
  const load = (out: Uint32Array) => c.Esys_Load(tpm.pointer, parent, PASSWORD, NONE, NONE, hidden, shown, out);
  return tpm.adopt(newHandle("load the sealed key", load, { holder: "parent" }));
}

/** In the owner's hierarchy, since a key in the null hierarchy gives no tickets. */
export function loadPublicKey(tpm: TpmContext, publicArea: Uint8Array): TpmHandle {
  const key = toStruct(abi.TPM2B_PUBLIC, publicArea);
  const loadInto = (hierarchy: number, out: Uint32Array) =>
    c.Esys_LoadExternal(tpm.pointer, NONE, NONE, NONE, null, key, hierarchy, out);
  // Before 3.0, libtss2 takes the TPM's own number for the hierarchy.
  const load = (out: Uint32Array) => loadInto(abi.ESYS_TR_RH_OWNER, out) && loadInto(abi.TPM2_RH_OWNER, out);
  return tpm.adopt(newHandle("load the public key into the TPM", load));
}

export interface Unsealing {
  object: number;
  auth: Uint8Array | undefined;
  policySession: number;
  encryptingSession: number;
}

export function unsealObject(tpm: TpmContext, { object, auth, policySession, encryptingSession }: Unsealing): Buffer {
  const value = allocateSecret(abi.TPM2B_AUTH.size);
  writeSized(value, 0, auth ?? new Uint8Array());
  checkResponse(c.Esys_TR_SetAuth(tpm.pointer, object, value), "unseal the key");
  using data = new Returned("TPM2B_SENSITIVE_DATA");
  checkResponse(
    c.Esys_Unseal(tpm.pointer, object, policySession, encryptingSession, NONE, data.slot),
    "unseal the key",
  );
  const { size, offsets } = abi.TPM2B_SENSITIVE_DATA;
  const record = takeSecret(new Uint8Array(toArrayBuffer(data.slot[0] as bigint, 0, size)));
  return record.subarray(offsets.buffer, offsets.buffer + record.readUInt16LE(offsets.size));
}
