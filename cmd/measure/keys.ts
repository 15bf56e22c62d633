// The keys that the options name.

import { readPublicKey } from "../../core/crypto/pem.ts";
import { type PolicyKey, pairPolicyKey } from "../../core/measure/policy-key.ts";
import { withKeys } from "../shared/prompt/private-key.ts";
import type { Settings } from "./options.ts";

export function withPolicyKey<T>(settings: Settings, work: (key: PolicyKey) => Promise<T>): Promise<T> {
  const { privateKey, privateKeySource, publicKey, certificate, certificateSource } = settings;
  return withKeys(["measure.private-key-pin"], (loader) => {
    const name = publicKey ?? certificate;
    const read = (name: string) =>
      publicKey === undefined ? loader.certificate({ name, source: certificateSource }).publicKey : readPublicKey(name);
    const announced = name === undefined ? undefined : { name, publicKey: read(name) };
    const key =
      privateKey === undefined ? undefined : loader.privateKey({ name: privateKey, source: privateKeySource });
    return work(pairPolicyKey(key, announced));
  });
}
