// Makes a credential on a FIDO2 security key, and the "systemd-fido2" token for it.

import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/fido2/abi.ts";
import { Authenticator, listAuthenticators } from "../../../native/fido2/authenticator.ts";
import { randomBytes } from "../../../native/libc/mod.ts";
import { base64Secret } from "../../password/secret-text.ts";
import { readKeyFile } from "../key-file.ts";
import type { NewKey } from "../new-key.ts";
import type { Volume } from "../volume.ts";
import type { TokenContext } from "./driver.ts";
import {
  announceTouch,
  devicePaths,
  hasCode,
  hasHmacSecret,
  probe,
  RELYING_PARTY,
  SALT_BYTES,
  withPin,
} from "./fido2.ts";

const ALGORITHMS = { es256: abi.COSE_ES256, rs256: abi.COSE_RS256, eddsa: abi.COSE_EDDSA };

export interface Fido2Enrolment {
  device?: string;
  algorithm?: keyof typeof ALGORITHMS;
  saltFile?: string;
  inHeader?: boolean;
  pin?: boolean;
  presence?: boolean;
  verification?: boolean;
}

function isCompatible(path: string): boolean {
  try {
    using device = new Authenticator(path);
    return hasHmacSecret(device);
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

export function listSecurityKeys() {
  return listAuthenticators().map((entry) => ({ ...entry, isCompatible: isCompatible(entry.path) }));
}

function choosePath(choice = "auto"): string {
  const [path, other] =
    choice === "auto"
      ? listAuthenticators()
          .map((entry) => entry.path)
          .filter(isCompatible)
      : devicePaths(choice);
  if (path === undefined) throw new Failure("no FIDO2 security key with the hmac-secret extension is plugged in");
  if (other !== undefined) throw new Failure("several are plugged in; see --fido2-device=list");
  return path;
}

/** What was asked for, less what the device cannot do. */
function chooseFactors(device: Authenticator, request: Fido2Enrolment, { passwords }: TokenContext) {
  const factor = (isWanted: boolean, isOffered: boolean, name: string): boolean => {
    if (isWanted && !isOffered)
      passwords.dialogue.notice(`The security key has no ${name} set up, so none will be needed`);
    return isWanted && isOffered;
  };
  const { options } = device;
  return {
    pin: factor(request.pin ?? true, options.get("clientPin") ?? false, "PIN"),
    presence: factor(request.presence ?? true, options.get("up") ?? true, "test of presence"),
    verification: factor(request.verification ?? false, options.get("uv") ?? false, "user verification"),
  };
}

function enrolOn(device: Authenticator, request: Fido2Enrolment, context: TokenContext & { volume: Volume }): NewKey {
  const { volume, passwords } = context;
  const uuid = volume.device.uuid ?? "";
  if (!hasHmacSecret(device)) throw new Failure(`${device.path} lacks the hmac-secret extension`);
  const { saltFile, inHeader = true } = request;
  const salt =
    saltFile === undefined
      ? randomBytes(SALT_BYTES)
      : readKeyFile(saltFile, { purpose: `cryptenroll-fido2-salt/${uuid}` });
  if (salt.length !== SALT_BYTES)
    throw new Failure(`the salt in ${saltFile} has ${salt.length} bytes, not ${SALT_BYTES}`);
  const factors = chooseFactors(device, request, context);

  let knownPin: Buffer | undefined;
  const usingPin = (work: (pin: Buffer) => Buffer): Buffer => {
    if (knownPin !== undefined) return work(knownPin);
    return withPin(device, context, (pin) => {
      const result = work(pin);
      knownPin = pin;
      return result;
    });
  };
  const make = (pin?: Buffer): Buffer => {
    announceTouch(device, { presence: true }, context);
    const parties = {
      relyingParty: { id: RELYING_PARTY, name: "Encrypted Volume" },
      user: { id: uuid, displayName: volume.path },
    };
    const isProtected = factors.verification && device.extensions.includes("credProtect");
    return device.makeCredential({ ...parties, algorithm: ALGORITHMS[request.algorithm ?? "es256"], isProtected, pin });
  };
  const credential = device.options.get("clientPin") ? usingPin(make) : make();
  if (!factors.verification && probe(device, { relyingParty: RELYING_PARTY, credential }) === "no")
    throw new Failure(
      "it hides the new credential until it has verified its user, so it could not be found at boot; pass --fido2-with-user-verification=yes",
    );

  const assert = (pin?: Buffer): Buffer => {
    announceTouch(device, factors, context);
    const { presence, verification } = factors;
    return device.assert({
      relyingParty: RELYING_PARTY,
      credential,
      salt,
      pin,
      presence,
      verification: verification || undefined,
    });
  };
  const getSecret = (): Buffer => {
    try {
      return factors.pin ? usingPin(assert) : assert();
    } catch (error) {
      const needsTouch = hasCode(error, abi.FIDO_ERR_UP_REQUIRED, abi.FIDO_ERR_UNSUPPORTED_OPTION);
      const factor = needsTouch ? "presence" : hasCode(error, abi.FIDO_ERR_PIN_REQUIRED) ? "pin" : undefined;
      if (factor === undefined || factors[factor]) throw error;
      passwords.dialogue.notice(
        `The security key insists on ${needsTouch ? "a touch" : "its PIN"}, so that will be needed`,
      );
      factors[factor] = true;
      return getSecret();
    }
  };
  const passphrase = base64Secret(getSecret());

  const fields = {
    "fido2-credential": credential.toString("base64"),
    "fido2-salt": salt.toString("base64"),
    "fido2-rp": RELYING_PARTY,
    "fido2-clientPin-required": factors.pin,
    "fido2-up-required": factors.presence,
    "fido2-uv-required": factors.verification,
  };
  if (inHeader) return { passphrase, isRandom: true, token: { kind: "fido2", fields } };
  const words = Object.entries({ pin: factors.pin, up: factors.presence, uv: factors.verification });
  const options = [
    `fido2-cid=${fields["fido2-credential"]}`,
    ...words.map(([name, isOn]) => `fido2-${name}=${isOn ? "yes" : "no"}`),
  ];
  const announce = () =>
    passwords.dialogue.show(`Unlock with ${saltFile} as the key file, and these options: ${options.join(",")}`);
  return { passphrase, isRandom: true, announce };
}

export function enrolFido2(request: Fido2Enrolment, context: TokenContext & { volume: Volume }): NewKey {
  try {
    using device = new Authenticator(choosePath(request.device));
    return enrolOn(device, request, context);
  } catch (error) {
    throw error instanceof Failure ? new Failure(`Cannot enrol the security key: ${error.message}`) : error;
  }
}
