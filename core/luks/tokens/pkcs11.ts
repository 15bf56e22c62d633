// "systemd-pkcs11" tokens: a secret encrypted to an RSA key, or agreed with an EC key, on a smart card.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import * as abi from "../../../native/p11-kit/abi.ts";
import { loadModules, type Module } from "../../../native/p11-kit/module.ts";
import { Session } from "../../../native/p11-kit/session.ts";
import { initialisedTokens, objectAttributes, type Token } from "../../../native/p11-kit/token.ts";
import { DeviceAbsent, pinCredentials, type TokenContext, type TokenDriver, withoutPin } from "./driver.ts";
import { base64Bytes, shortText, validated } from "./schema.ts";

const tokenSchema = v.object({ "pkcs11-uri": v.pipe(shortText, v.startsWith("pkcs11:")), "pkcs11-key": base64Bytes });

/** A token without a login, such as p11-kit's store of trusted certificates, guards no private key. */
export function usableTokens(modules: readonly Module[]): Token[] {
  return modules.flatMap(initialisedTokens).filter((token) => token.isHardware || token.has(abi.CKF_LOGIN_REQUIRED));
}

/** Two matches are refused, since a PIN that is meant for one would count as wrong on the other. */
export function findToken(modules: readonly Module[], uri: string): Token {
  objectAttributes(uri);
  const [token, other] = usableTokens(modules).filter((candidate) => candidate.matches(uri));
  if (token === undefined) throw new DeviceAbsent(`no PKCS#11 token that is present matches ${uri}`);
  if (other !== undefined) throw new Failure(`several PKCS#11 tokens match ${uri}; add serial= or token= to it`);
  return token;
}

/** The PIN is never cached: a card locks itself after very few wrong ones. */
export function logIn(session: Session, context: TokenContext): void {
  const { token } = session;
  const { label } = token.identity;
  if (!token.has(abi.CKF_LOGIN_REQUIRED)) return;
  if (token.has(abi.CKF_PROTECTED_AUTHENTICATION_PATH)) {
    context.passwords.dialogue.notice(`Please enter the PIN on the key pad of '${label}'`);
    if (!session.logIn()) throw new Failure("the PIN was wrong");
    return;
  }
  const checkAttempts = (): undefined => {
    if (token.has(abi.CKF_USER_PIN_LOCKED)) throw new Failure(`the PIN of '${label}' is locked`);
    if (token.has(abi.CKF_USER_PIN_FINAL_TRY)) context.passwords.dialogue.warn(`One more wrong PIN locks '${label}'`);
  };
  checkAttempts();
  const request = {
    subject: `PIN for security token '${label}'`,
    variable: "PIN",
    credentials: pinCredentials("pkcs11", context),
  } as const;
  if (!context.passwords.find(request, (pin) => session.logIn(pin) || checkAttempts())) throw withoutPin(context);
}

/** The objects of a CKO_* class with the ID and label that `uri` asks for. */
export function findObjects(session: Session, { uri, objectClass }: { uri: string; objectClass: number }): bigint[] {
  return session.find(new Map<number, Buffer | number>([...objectAttributes(uri), [abi.CKA_CLASS, objectClass]]));
}

export function recoverSecret(session: Session, { uri, stored }: { uri: string; stored: Buffer }): Buffer {
  const keys = findObjects(session, { uri, objectClass: abi.CKO_PRIVATE_KEY });
  const isRsa = (key: bigint): boolean => session.attribute(key, abi.CKA_KEY_TYPE).readUInt32LE() === abi.CKK_RSA;
  // Keys that can only sign do not make the choice ambiguous.
  const canOpen = (key: bigint): boolean =>
    session.attribute(key, isRsa(key) ? abi.CKA_DECRYPT : abi.CKA_DERIVE)[0] === 1;
  const [key, other] = keys.length > 1 ? keys.filter(canOpen) : keys;
  if (key === undefined) throw new Failure(`the token has no private key that matches ${uri}`);
  if (other !== undefined) throw new Failure(`several private keys match ${uri}; add id= or object= to it`);
  return isRsa(key) ? session.decrypt(key, stored) : session.agree(key, stored);
}

function open(uri: string, stored: Buffer, context: TokenContext): Buffer {
  using loaded = loadModules();
  using session = new Session(findToken(loaded.modules, uri));
  logIn(session, context);
  return recoverSecret(session, { uri, stored });
}

export const driver: TokenDriver = {
  fromToken(fields, context) {
    const token = validated(tokenSchema, fields);
    return open(token["pkcs11-uri"], token["pkcs11-key"], context);
  },
  fromKeyFile: (contents, context) => open(context.options.pkcs11.uri ?? "", contents, context),
};
