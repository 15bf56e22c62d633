// The Varlink service io.systemd.PCRExtend, which systemd-pcrextend.socket starts for each connection.

import * as v from "valibot";
import { decodeBase64 } from "../../core/credentials/encoding.ts";
import { parsePcr } from "../../core/tpm/pcrs.ts";
import { invalidParameter, method, requirePrivilege, type VarlinkInterface } from "../../core/varlink/interface.ts";
import { secretScope } from "../../native/libc/secrets/secrets.ts";
import { extend } from "./extend.ts";
import type { Settings } from "./options.ts";

const DEFINITION = `
# Measures either text, or data in Base64.
method Extend(pcr: int, text: ?string, data: ?string) -> ()`;

/** systemd takes a number in a string too. */
const Index = v.pipe(
  v.union([v.number(), v.string()]),
  v.transform(String),
  v.digits(),
  v.transform(parsePcr),
  v.number(),
);

function subject({ text, data }: { text?: string | null | undefined; data?: string | null | undefined }): Buffer {
  if (typeof data !== "string") {
    if (typeof text !== "string" || text.includes("\0")) throw invalidParameter("text");
    return Buffer.from(text);
  }
  const bytes = typeof text === "string" ? undefined : decodeBase64(Buffer.from(data));
  if (bytes === undefined) throw invalidParameter("data");
  return bytes;
}

export function pcrExtendInterface(settings: Settings): VarlinkInterface {
  const Extend = method({ pcr: Index, text: v.nullish(v.string()), data: v.nullish(v.string()) }, (given, call) => {
    requirePrivilege(call);
    using _ = secretScope();
    extend(subject(given), { ...settings, pcr: given.pcr });
    return {};
  });
  return { name: "io.systemd.PCRExtend", definition: DEFINITION, methods: { Extend } };
}
