// One volume of any type, and what a key does to it: map it, or only prove that it would.

import { CRYPT_ACTIVATE_SERIALIZE_MEMORY_HARD_PBKDF } from "../../native/cryptsetup/abi.ts";
import { CryptDevice } from "../../native/cryptsetup/device.ts";
import { Failure } from "../../native/failure.ts";
import { EINVAL, ENOENT } from "../../native/libc/abi.ts";
import { hasErrno, ignoring } from "../../native/libc/mod.ts";
import type { VolumeOptions } from "./options.ts";

const PLAIN_DEFAULTS = { cipher: "aes-cbc-essiv:sha256", hash: "ripemd160", keyBits: 256 };

/** The device or its header is not of the kind that was asked for. */
export class WrongFormat extends Failure {}

export interface HeaderChoice {
  /** A detached header. */
  header?: string | undefined;
  /** Either version of LUKS by default. */
  type?: "LUKS1" | "LUKS2" | "BITLK" | "FVAULT2" | undefined;
}

const HEADER_TYPES = { bitlk: "BITLK", fvault2: "FVAULT2" } as const;
const HEADER_NAMES = { LUKS1: "LUKS1", LUKS2: "LUKS2", BITLK: "BitLocker", FVAULT2: "FileVault 2" };

function luksVersion(path: string): string | undefined {
  using device = CryptDevice.open(path);
  ignoring([EINVAL], () => device.load());
  return device.type;
}

export function openHeader(path: string, { header, type }: HeaderChoice = {}): CryptDevice {
  const device = CryptDevice.open(path, header);
  try {
    device.load(type);
    return device;
  } catch (error) {
    device[Symbol.dispose]();
    if (!hasErrno(error, EINVAL)) throw error;
    const kind = type === undefined ? "LUKS" : HEADER_NAMES[type];
    const actual = type && luksVersion(header ?? path);
    if (actual !== undefined) {
      const advice = type === "LUKS2" ? "; 'cryptsetup convert --type luks2' converts it" : "";
      throw new WrongFormat(`Cannot use ${header ?? path}: it is a ${actual} volume, not ${kind}${advice}`);
    }
    const reason = / \(.*\)$/.exec(error.message)?.[0] ?? "";
    throw new WrongFormat(`Cannot use ${header ?? path}: it has no valid ${kind} header${reason}`);
  }
}

export interface VolumeSetup {
  /** Without a name, nothing is mapped. */
  name?: string | undefined;
  options: VolumeOptions;
  /** Only this version of LUKS will do. */
  version?: "LUKS1" | "LUKS2" | undefined;
  hasKeyFile?: boolean;
  /** Has `volumeKey` set by the key that opens. */
  keepsVolumeKey?: boolean;
}

export class Volume implements Disposable {
  readonly device: CryptDevice;
  /** In plain mode without a hash, a key is the volume key itself. */
  readonly takesRawKeys: boolean = false;
  volumeKey: Buffer | undefined;

  constructor(
    readonly path: string,
    readonly setup: VolumeSetup,
  ) {
    const { type, header, plain } = setup.options;
    using cleanUp = new DisposableStack();
    this.device = cleanUp.use(
      type === "plain" || type === "tcrypt"
        ? CryptDevice.open(path, type === "tcrypt" ? header : undefined)
        : openHeader(path, { header, type: type === "luks" ? setup.version : HEADER_TYPES[type] }),
    );
    if (type === "plain") {
      const hash = plain.hash ?? (setup.hasKeyFile ? "plain" : PLAIN_DEFAULTS.hash);
      const [, cipher = "", mode = "plain"] = /^([^-]*)(?:-(.*))?$/s.exec(plain.cipher ?? PLAIN_DEFAULTS.cipher) ?? [];
      const { offset = 0n, skip = 0n, sectorSize = 512 } = plain;
      const keyBytes = (plain.keyBits || PLAIN_DEFAULTS.keyBits) / 8;
      this.takesRawKeys = hash === "plain";
      this.device.loadPlain({
        cipher,
        mode,
        keyBytes,
        hash: this.takesRawKeys ? undefined : hash,
        offset,
        skip,
        sectorSize,
      });
    }
    cleanUp.move();
  }

  [Symbol.dispose](): void {
    this.device[Symbol.dispose]();
  }

  get activation(): { name: string | undefined; flags: number } {
    const { name, options } = this.setup;
    // Volumes that are unlocked side by side at boot must not run Argon2 all at once.
    return { name, flags: name === undefined ? 0 : options.flags | CRYPT_ACTIVATE_SERIALIZE_MEMORY_HARD_PBKDF };
  }

  /** The slot that `passphrase` opens, which is 0 for a type without slots; undefined if it is wrong. */
  open(passphrase: Buffer, slot?: number): number | undefined {
    try {
      return this.#open(passphrase, slot);
    } catch (error) {
      if (!hasErrno(error, ENOENT) || slot === undefined) throw error;
      throw new Failure(`Cannot unlock ${this.path}: it has no key slot ${slot}`);
    }
  }

  #open(passphrase: Buffer, slot: number | undefined): number | undefined {
    const { device, activation } = this;
    const { options, keepsVolumeKey } = this.setup;
    if (options.type === "tcrypt") {
      if (!device.loadTcrypt(passphrase, options.tcrypt)) return undefined;
      if (keepsVolumeKey) this.volumeKey = device.volumeKey(passphrase)?.key;
      if (activation.name !== undefined) device.activateByVolumeKey(null, activation);
      return 0;
    }
    if (!keepsVolumeKey || this.takesRawKeys) {
      if (keepsVolumeKey) this.volumeKey = passphrase;
      return device.activateByPassphrase(passphrase, { ...activation, slot });
    }
    const found = device.volumeKey(passphrase, slot);
    if (found !== undefined && activation.name !== undefined) device.activateByVolumeKey(found.key, activation);
    this.volumeKey = found?.key;
    return found?.slot;
  }
}
