// The PKCS#11 tokens that are present, and matching them against a URI (RFC 7512).

import { type Pointer, read } from "bun:ffi";
import { decodeBytes } from "../bytes.ts";
import { Failure } from "../failure.ts";
import { copyFromC, cString } from "../library.ts";
import * as abi from "./abi.ts";
import { type Module, p11 } from "./module.ts";

const MOST_SLOTS = 256;

export class Token {
  readonly #moduleInfo = Buffer.alloc(abi.moduleInfo.size);
  readonly #slotInfo = Buffer.alloc(abi.slotInfo.size);
  readonly #info = Buffer.alloc(abi.tokenInfo.size);

  constructor(
    readonly module: Module,
    readonly slot: bigint,
  ) {
    module("C_GetInfo", this.#moduleInfo);
    module("C_GetSlotInfo", slot, this.#slotInfo);
    module("C_GetTokenInfo", slot, this.#info);
  }

  get isHardware(): boolean {
    return (this.#slotInfo.readUInt32LE(abi.slotInfo.offsets.flags) & abi.CKF_HW_SLOT) !== 0;
  }

  get identity(): { label: string; manufacturer: string; model: string; serial: string } {
    const { label, manufacturerID, model, serialNumber, flags } = abi.tokenInfo.offsets;
    const field = (start: number, end: number): string => decodeBytes(this.#info, start, end).replace(/[ \0]+$/, "");
    return {
      label: field(label, manufacturerID),
      manufacturer: field(manufacturerID, model),
      model: field(model, serialNumber),
      serial: field(serialNumber, flags),
    };
  }

  /** Asks the token for one of its CKF_* flags, which change with each wrong PIN. */
  has(flag: number): boolean {
    if (this.module("C_GetTokenInfo", this.slot, this.#info) !== abi.CKR_OK) return false;
    return (this.#info.readUInt32LE(abi.tokenInfo.offsets.flags) & flag) !== 0;
  }

  matches(uri: string): boolean {
    return withUri(
      uri,
      (parsed) =>
        p11.p11_kit_uri_match_module_info(parsed, this.#moduleInfo) !== 0 &&
        p11.p11_kit_uri_match_slot_info(parsed, this.#slotInfo) !== 0 &&
        p11.p11_kit_uri_match_token_info(parsed, this.#info) !== 0,
    );
  }
}

/** A module that fails, such as a card reader's with no daemon behind it, has none. */
export function initialisedTokens(module: Module): Token[] {
  const slots = new BigUint64Array(MOST_SLOTS);
  const count = BigUint64Array.of(BigInt(slots.length));
  if (module("C_GetSlotList", 1, slots, count) !== abi.CKR_OK) return [];
  const tokens = Array.from(slots.subarray(0, Number(count[0])), (slot) => new Token(module, slot));
  return tokens.filter((token) => token.has(abi.CKF_TOKEN_INITIALIZED));
}

function withUri<T>(uri: string, work: (parsed: Pointer) => T): T {
  const parsed = p11.p11_kit_uri_new() as Pointer;
  try {
    if (
      p11.p11_kit_uri_parse(cString(uri), abi.P11_KIT_URI_FOR_ANY, parsed) !== 0 ||
      p11.p11_kit_uri_any_unrecognized(parsed)
    ) {
      throw new Failure(`Cannot use ${uri}: it is not a valid PKCS#11 URI`);
    }
    return work(parsed);
  } finally {
    p11.p11_kit_uri_free(parsed);
  }
}

/** The values that a URI asks of an object, by CKA_*. */
export function objectAttributes(uri: string): Map<number, Buffer> {
  const { pValue, ulValueLen } = abi.attribute.offsets;
  return withUri(uri, (parsed) => {
    const values = new Map<number, Buffer>();
    for (const type of [abi.CKA_CLASS, abi.CKA_ID, abi.CKA_LABEL]) {
      const found = p11.p11_kit_uri_get_attribute(parsed, type) as Pointer | null;
      if (found !== null) values.set(type, copyFromC(read.u64(found, pValue), Number(read.u64(found, ulValueLen))));
    }
    return values;
  });
}
