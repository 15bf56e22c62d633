// Makes a "systemd-pkcs11" token from a public key or a certificate on a smart card.

import { constants, createECDH, createPublicKey, type KeyObject, publicEncrypt, X509Certificate } from "node:crypto";
import { encodeBytes } from "../../../native/bytes.ts";
import { Failure } from "../../../native/failure.ts";
import { takeSecret } from "../../../native/libc/secrets/secrets.ts";
import * as abi from "../../../native/p11-kit/abi.ts";
import { loadModules, type Module } from "../../../native/p11-kit/module.ts";
import { Session } from "../../../native/p11-kit/session.ts";
import type { Token } from "../../../native/p11-kit/token.ts";
import { base64Secret, randomSecret } from "../../password/secret-text.ts";
import type { NewKey } from "../new-key.ts";
import type { TokenContext } from "./driver.ts";
import { findObjects, findToken, logIn, recoverSecret, usableTokens } from "./pkcs11.ts";

/** By the DER of their object identifiers, which is what CKA_EC_PARAMS holds. */
const CURVES = new Map([
  ["06082a8648ce3d030107", { name: "P-256", bytes: 32 }],
  ["06052b81040022", { name: "P-384", bytes: 48 }],
  ["06052b81040023", { name: "P-521", bytes: 66 }],
]);

function tokenUri({ identity: { model, manufacturer, serial, label } }: Token): string {
  const escaped = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;
  const encode = (text: string): string =>
    encodeBytes(text)
      .toString("latin1")
      .replace(/[^\w.-]/g, escaped);
  return `pkcs11:model=${encode(model)};manufacturer=${encode(manufacturer)};serial=${encode(serial)};token=${encode(label)}`;
}

/** Software tokens count only where no hardware one is present. */
function candidates(modules: readonly Module[]): Token[] {
  const tokens = usableTokens(modules);
  return tokens.some((token) => token.isHardware) ? tokens.filter((token) => token.isHardware) : tokens;
}

export function listPkcs11Tokens(): ({ uri: string } & Token["identity"])[] {
  using loaded = loadModules();
  return candidates(loaded.modules).map((token) => ({ uri: tokenUri(token), ...token.identity }));
}

function onlyTokenUri(modules: readonly Module[]): string {
  const [token, other] = candidates(modules);
  if (token === undefined) throw new Failure("no PKCS#11 token is present");
  if (other !== undefined) throw new Failure("several PKCS#11 tokens are present; see --pkcs11-token-uri=list");
  return tokenUri(token);
}

function publicKeyObject(session: Session, object: bigint): KeyObject {
  const read = (type: number): Buffer => session.attribute(object, type);
  const type = read(abi.CKA_KEY_TYPE).readUInt32LE();
  if (type === abi.CKK_RSA) {
    const [n, e] = [abi.CKA_MODULUS, abi.CKA_PUBLIC_EXPONENT].map((part) => read(part).toString("base64url"));
    return createPublicKey({ format: "jwk", key: { kty: "RSA", n, e } });
  }
  const curve = type === abi.CKK_EC ? CURVES.get(read(abi.CKA_EC_PARAMS).toString("hex")) : undefined;
  if (curve === undefined) throw new Failure("its key is neither RSA nor on the curve P-256, P-384 or P-521");
  // Tokens differ in whether they wrap the point in DER, but it always ends with its two coordinates.
  const point = read(abi.CKA_EC_POINT).subarray(-2 * curve.bytes);
  const [x, y] = [point.subarray(0, curve.bytes), point.subarray(curve.bytes)].map((part) =>
    part.toString("base64url"),
  );
  return createPublicKey({ format: "jwk", key: { kty: "EC", crv: curve.name, x, y } });
}

function findPublicKey(session: Session, uri: string): KeyObject {
  const keys = findObjects(session, { uri, objectClass: abi.CKO_PUBLIC_KEY });
  const usesKey = keys.length > 0 && !/[:;]type=cert\b/.test(uri);
  const [object, other] = usesKey ? keys : findObjects(session, { uri, objectClass: abi.CKO_CERTIFICATE });
  if (object === undefined) throw new Failure(`the token has no public key or certificate that matches ${uri}`);
  if (other !== undefined) throw new Failure(`several keys match ${uri}; add id= or object= to it`);
  try {
    return usesKey
      ? publicKeyObject(session, object)
      : new X509Certificate(session.attribute(object, abi.CKA_VALUE)).publicKey;
  } catch (error) {
    throw error instanceof Failure ? error : new Failure("its public key or certificate is damaged");
  }
}

/** A new secret, and what the private key needs to get it back. */
function makeSecret(key: KeyObject): { secret: Buffer; stored: Buffer } {
  const { modulusLength, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === "rsa" && modulusLength !== undefined) {
    const secret = randomSecret(Math.floor(modulusLength / 16));
    return { secret, stored: publicEncrypt({ key, padding: constants.RSA_PKCS1_PADDING }, secret) };
  }
  if (namedCurve === undefined) throw new Failure("its key is neither RSA nor EC");
  const { x = "", y = "" } = key.export({ format: "jwk" });
  const own = createECDH(namedCurve);
  const stored = own.generateKeys();
  const point = Buffer.concat([Buffer.of(4), Buffer.from(x, "base64url"), Buffer.from(y, "base64url")]);
  return { secret: takeSecret(own.computeSecret(point)), stored };
}

export function enrolPkcs11(request: string, context: TokenContext): NewKey {
  try {
    using loaded = loadModules();
    const given = request === "auto" ? onlyTokenUri(loaded.modules) : request;
    using session = new Session(findToken(loaded.modules, given));
    logIn(session, context);
    const { secret, stored } = makeSecret(findPublicKey(session, given));
    const uri = given.replace(/([:;])type=(cert|public)\b/, "$1type=private");
    if (!recoverSecret(session, { uri, stored }).equals(secret))
      throw new Failure("its private key does not belong to its public key");
    const fields = { "pkcs11-uri": uri, "pkcs11-key": stored.toString("base64") };
    return { passphrase: base64Secret(secret), isRandom: true, token: { kind: "pkcs11", fields } };
  } catch (error) {
    throw error instanceof Failure ? new Failure(`Cannot enrol the PKCS#11 token: ${error.message}`) : error;
  }
}
