// Between the TPM's wire format, in which the rest of sdbox holds its structures, and the C structs of the ESAPI.

import type { StructLayout } from "../abi.ts";
import { checkResponse, esys, mu } from "./library.ts";

/** More than a TPM's largest response. */
const WIRE_LIMIT = 8192;

const UNMARSHAL = { args: ["ptr", "usize", "ptr", "ptr"], returns: "u32" } as const;
const MARSHAL = { args: ["u64", "ptr", "usize", "ptr"], returns: "u32" } as const;

const c = esys.functions({ Esys_Free: { args: ["u64"], returns: "void" } });

function bind<const Signature extends typeof MARSHAL | typeof UNMARSHAL>(name: string, signature: Signature) {
  const { [name]: bound } = mu.functions({ [name]: signature });
  return bound as NonNullable<typeof bound>;
}

/** The C struct that `wire` stands for, to pass as an argument. */
export function toStruct({ type, size }: StructLayout<never>, wire: Uint8Array): Buffer {
  const record = Buffer.alloc(size);
  const unmarshal = bind(`Tss2_MU_${type}_Unmarshal`, UNMARSHAL);
  checkResponse(unmarshal(wire, wire.length, new BigUint64Array(1), record), `decode a ${type}`);
  return record;
}

/** An argument through which the ESAPI returns a struct of its own making. Pass `slot`; the struct is freed at the end. */
export class Returned implements Disposable {
  readonly slot = new BigUint64Array(1);

  constructor(private readonly type: string) {}

  toWire(): Buffer {
    const wire = Buffer.alloc(WIRE_LIMIT);
    const length = new BigUint64Array(1);
    const marshal = bind(`Tss2_MU_${this.type}_Marshal`, MARSHAL);
    checkResponse(marshal(this.slot[0] as bigint, wire, wire.length, length), `encode a ${this.type}`);
    return wire.subarray(0, Number(length[0]));
  }

  [Symbol.dispose](): void {
    c.Esys_Free(this.slot[0] as bigint);
    this.slot[0] = 0n;
  }
}
