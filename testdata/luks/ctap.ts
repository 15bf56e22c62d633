// A FIDO2 authenticator in software, after CTAP 2.0: PIN protocol 1 and the hmac-secret extension.
// It signs nothing, since neither systemd nor sdbox checks a signature.

import { createCipheriv, createDecipheriv, createECDH, createHash, createHmac, randomBytes } from "node:crypto";
import { type Cbor, decodeCbor, encodeCbor } from "./cbor.ts";

type CborMap = Map<Cbor, Cbor>;

const STATUS = {
  ok: 0,
  badCommand: 0x01,
  unsupportedOption: 0x2b,
  noCredentials: 0x2e,
  wrongPin: 0x31,
  blocked: 0x32,
  pinRequired: 0x36,
};
const FLAGS = { present: 0x01, verified: 0x04, attested: 0x40, extended: 0x80 };
const MOST_RETRIES = 8;
const HIDDEN = 3;

export interface AuthenticatorSettings {
  /** The same seed gives the same authenticator. */
  seed: string;
  pin?: string;
  /** Has a sensor of its own, which always recognises the user. */
  verifiesUser?: boolean;
  /** Refuses to give a secret without a touch, as CTAP 2.1 demands. */
  insistsOnTouch?: boolean;
  retries?: number;
  /** Has the credProtect extension; "always" hides every credential, whether asked to or not. */
  protects?: true | "always";
  /** Answers no request without verification, as some keys do with alwaysUv. */
  insistsOnPin?: boolean;
}

const map = (...entries: [Cbor, Cbor][]): CborMap => new Map(entries);
const sha256 = (data: Buffer | string): Buffer => createHash("sha256").update(data).digest();
const hmac = (key: Buffer | string, ...parts: (Buffer | string)[]): Buffer =>
  parts.reduce((state, part) => state.update(part), createHmac("sha256", key)).digest();
const encrypt = (key: Buffer, data: Buffer): Buffer =>
  createCipheriv("aes-256-cbc", key, Buffer.alloc(16)).setAutoPadding(false).update(data);
const decrypt = (key: Buffer, data: Buffer): Buffer =>
  createDecipheriv("aes-256-cbc", key, Buffer.alloc(16)).setAutoPadding(false).update(data);

export class SoftwareAuthenticator {
  readonly #agreement = createECDH("prime256v1");
  readonly #point = this.#agreement.generateKeys();
  #retries: number;

  constructor(private readonly settings: AuthenticatorSettings) {
    this.#retries = settings.retries ?? MOST_RETRIES;
  }

  /** Both start with one byte: the command, or the status. */
  answer(message: Buffer): Buffer {
    const request = message.length > 1 ? (decodeCbor(message.subarray(1)) as CborMap) : map();
    const commands = { 1: this.#makeCredential, 2: this.#getAssertion, 4: this.#getInfo, 6: this.#clientPin };
    const reply = commands[message[0] as 1]?.call(this, request) ?? STATUS.badCommand;
    return typeof reply === "number" ? Buffer.of(reply) : Buffer.concat([Buffer.of(STATUS.ok), encodeCbor(reply)]);
  }

  #coseKey(algorithm: number): CborMap {
    return map([1, 2], [3, algorithm], [-1, 1], [-2, this.#point.subarray(1, 33)], [-3, this.#point.subarray(33)]);
  }

  #sharedSecret(peer: Cbor | undefined): Buffer {
    const coordinates = [-2, -3].map((label) => (peer as CborMap).get(label) as Buffer);
    return sha256(this.#agreement.computeSecret(Buffer.concat([Buffer.of(4), ...coordinates])));
  }

  #credentialId(relyingParty: string, nonce: Buffer): Buffer {
    return Buffer.concat([nonce, hmac(this.settings.seed, relyingParty, nonce)]);
  }

  #hasValidPin(auth: Cbor | undefined, clientData: Cbor | undefined): boolean {
    return (
      auth instanceof Buffer &&
      auth.equals(hmac(hmac(this.settings.seed, "token"), clientData as Buffer).subarray(0, 16))
    );
  }

  #getInfo(): CborMap {
    const options = map(["rk", false], ["up", true]);
    if (this.settings.verifiesUser) options.set("uv", true);
    options.set("clientPin", this.settings.pin !== undefined);
    const extensions = [...(this.settings.protects ? ["credProtect"] : []), "hmac-secret"];
    return map([1, ["FIDO_2_0"]], [2, extensions], [3, Buffer.alloc(16)], [4, options], [6, [1]]);
  }

  #clientPin(request: CborMap): CborMap | number {
    if (request.get(2) === 1) return map([3, this.#retries]);
    if (request.get(2) === 2) return map([1, this.#coseKey(-25)]);
    if (this.#retries === 0) return STATUS.blocked;
    const shared = this.#sharedSecret(request.get(3));
    const isRight = decrypt(shared, request.get(6) as Buffer).equals(sha256(this.settings.pin ?? "").subarray(0, 16));
    this.#retries = isRight ? MOST_RETRIES : this.#retries - 1;
    return isRight ? map([2, encrypt(shared, hmac(this.settings.seed, "token"))]) : STATUS.wrongPin;
  }

  #makeCredential(request: CborMap): CborMap | number {
    if (this.settings.pin !== undefined && !this.#hasValidPin(request.get(8), request.get(1)))
      return STATUS.pinRequired;
    const relyingParty = (request.get(2) as CborMap).get("id") as string;
    const asked = (request.get(6) as CborMap | undefined)?.get("credProtect") as number | undefined;
    const level = this.settings.protects === "always" ? HIDDEN : ((this.settings.protects && asked) ?? 0);
    // The first byte of the ID is its level of protection.
    const id = this.#credentialId(relyingParty, Buffer.concat([Buffer.of(level), randomBytes(15)]));
    const flags = FLAGS.present | FLAGS.attested | FLAGS.extended;
    const credential = [Buffer.alloc(16), Buffer.of(0, id.length), id, encodeCbor(this.#coseKey(-7))];
    const data = [
      sha256(relyingParty),
      Buffer.of(flags, 0, 0, 0, 0),
      ...credential,
      encodeCbor(map(["hmac-secret", true])),
    ];
    return map([1, "packed"], [2, Buffer.concat(data)], [3, map(["alg", -7], ["sig", Buffer.alloc(8)])]);
  }

  #getAssertion(request: CborMap): CborMap | number {
    const relyingParty = request.get(1) as string;
    const [descriptor = map()] = request.get(3) as CborMap[];
    const id = descriptor.get("id") as Buffer;
    const options = request.get(5) as CborMap | undefined;
    const isVerified = options?.get("uv") === true || this.#hasValidPin(request.get(6), request.get(2));
    if (this.settings.insistsOnPin && !isVerified) return STATUS.pinRequired;
    if (this.settings.protects && id[0] === HIDDEN && !isVerified) return STATUS.noCredentials;
    if (!id.equals(this.#credentialId(relyingParty, id.subarray(0, 16)))) return STATUS.noCredentials;
    const input = (request.get(4) as CborMap | undefined)?.get("hmac-secret") as CborMap | undefined;
    const isPresent = options?.get("up") !== false;
    if (input !== undefined && !isPresent && this.settings.insistsOnTouch) return STATUS.unsupportedOption;
    if (options?.get("uv") === true && !this.settings.verifiesUser) return STATUS.unsupportedOption;

    const flags = (isPresent ? FLAGS.present : 0) | (isVerified ? FLAGS.verified : 0) | (input ? FLAGS.extended : 0);
    const data = [sha256(relyingParty), Buffer.of(flags, 0, 0, 0, 0)];
    if (input !== undefined) {
      const shared = this.#sharedSecret(input.get(1));
      // As on a real key, the secret differs with and without verification.
      const secret = hmac(hmac(this.settings.seed, id, String(isVerified)), decrypt(shared, input.get(2) as Buffer));
      data.push(encodeCbor(map(["hmac-secret", encrypt(shared, secret)])));
    }
    return map([1, descriptor], [2, Buffer.concat(data)], [3, Buffer.alloc(8)]);
  }
}
