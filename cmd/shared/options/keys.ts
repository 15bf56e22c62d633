// The options that name a signing key and its certificate.

import type { KeySource } from "../../../core/crypto/signing-key.ts";
import type { Option } from "./table.ts";
import { expecting } from "./values.ts";

export interface KeySettings {
  privateKey?: string | undefined;
  privateKeySource?: KeySource | undefined;
  certificate?: string | undefined;
  certificateSource?: KeySource | undefined;
}

function sourceValue(text: string, kinds: readonly KeySource["kind"][]): KeySource | undefined {
  if (text === "file") return undefined;
  const kind = kinds.find((kind) => text.startsWith(`${kind}:`) && text !== `${kind}:`);
  const expected = ["file", ...kinds.map((kind) => `${kind}:NAME`)].join(" or ");
  return expecting(expected, kind && { kind, name: text.slice(kind.length + 1) });
}

/** `help` says what the key and the certificate are for. */
export function keyOptions<Settings extends KeySettings>(help: {
  key: string;
  certificate: string;
}): Option<Settings>[] {
  return [
    {
      long: "private-key",
      value: "PATH|URI",
      help: help.key,
      apply: (settings, text) => Object.assign(settings, { privateKey: text || undefined }),
    },
    {
      long: "private-key-source",
      value: "SOURCE",
      help: "Where that key is: file (PEM), or OpenSSL's provider:NAME or engine:NAME",
      apply: (settings, text) =>
        Object.assign(settings, { privateKeySource: sourceValue(text, ["provider", "engine"]) }),
    },
    {
      long: "certificate",
      value: "PATH|URI",
      help: help.certificate,
      apply: (settings, text) => Object.assign(settings, { certificate: text || undefined }),
    },
    {
      long: "certificate-source",
      value: "SOURCE",
      help: "Where that certificate is: file (PEM) or provider:NAME",
      apply: (settings, text) => Object.assign(settings, { certificateSource: sourceValue(text, ["provider"]) }),
    },
  ];
}

/** The two names with their sources, for settings that are known to have both. */
export function signerNames(
  settings: KeySettings,
): Record<"key" | "certificate", { name: string; source: KeySource | undefined }> {
  const { privateKey = "", privateKeySource, certificate = "", certificateSource } = settings;
  return {
    key: { name: privateKey, source: privateKeySource },
    certificate: { name: certificate, source: certificateSource },
  };
}
