// An encrypted device or image file: its header, and the ways to open it.

import type { Pointer } from "bun:ffi";
import { ENOENT, ENOTBLK, EPERM, O_NONBLOCK, O_RDONLY } from "../libc/abi.ts";
import { open } from "../libc/descriptor.ts";
import { ignoring, SystemError } from "../libc/errno.ts";
import { cStringArray } from "../libc/processes/spawn.ts";
import { allocateSecret, secretArgument } from "../libc/secrets/secrets.ts";
import { cString, readCString } from "../library.ts";
import { fillStruct } from "../record.ts";
import * as abi from "./abi.ts";
import { c, checked, hasTokenPlugins, optionalCString } from "./library.ts";

export interface Activation {
  /** Of the mapping; without one the key is only checked. */
  name?: string | undefined;
  /** CRYPT_ACTIVATE_*. */
  flags?: number;
  /** Any slot by default. */
  slot?: number | undefined;
}

export interface PlainParameters {
  cipher: string;
  mode: string;
  keyBytes: number;
  /** How a passphrase becomes the key; without it, the passphrase is the key. */
  hash: string | undefined;
  /** In sectors of 512 bytes. */
  offset: bigint;
  skip: bigint;
  sectorSize: number;
}

export interface TcryptParameters {
  keyFiles: readonly string[];
  /** CRYPT_TCRYPT_*. */
  flags: number;
  pim: number;
}

const text = (pointer: Pointer | bigint | null): string | undefined =>
  pointer === null ? undefined : readCString(pointer);

/** The library gives ENOTBLK whatever keeps it from opening a device. This keeps that errno, and names the cause. */
function checkReadable(path: string): void {
  try {
    open(path, O_RDONLY | O_NONBLOCK).close();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    throw Object.assign(new SystemError(ENOTBLK, "open", path), { message: error.message });
  }
}

export class CryptDevice implements Disposable {
  #handle: Pointer | null;

  private constructor(
    readonly path: string,
    initialise: (handle: BigUint64Array) => number,
  ) {
    const handle = new BigUint64Array(1);
    checked(() => initialise(handle), "open", path);
    this.#handle = Number(handle[0]) as Pointer;
  }

  /** `header` is a detached header. Nothing is read until one of the load methods is called. */
  static open(path: string, header?: string): CryptDevice {
    for (const file of [path, header ?? path]) checkReadable(file);
    const data = header === undefined ? null : cString(path);
    return new CryptDevice(header ?? path, (handle) => c.crypt_init_data_device(handle, cString(header ?? path), data));
  }

  static ofMapping(name: string, header?: string): CryptDevice {
    return new CryptDevice(name, (handle) =>
      c.crypt_init_by_name_and_header(handle, cString(name), optionalCString(header)),
    );
  }

  /** For the other files of this folder. */
  get handle(): Pointer | null {
    return this.#handle;
  }

  [Symbol.dispose](): void {
    c.crypt_free(this.#handle);
    this.#handle = null;
  }

  /** Either version of LUKS by default. A device of another kind gives EINVAL. */
  load(type?: "LUKS1" | "LUKS2" | "BITLK" | "FVAULT2"): void {
    checked(
      () => c.crypt_load(this.#handle, optionalCString(type), null),
      `read the ${type ?? "LUKS"} header of`,
      this.path,
    );
  }

  /** Plain mode has no header, so this writes nothing. */
  loadPlain({ cipher, mode, keyBytes, hash, offset, skip, sectorSize }: PlainParameters): void {
    const members = { hash: optionalCString(hash) ?? undefined, offset, skip, sector_size: sectorSize };
    const parameters = fillStruct(abi.plainParameters, members);
    checked(
      () =>
        c.crypt_format(
          this.#handle,
          cString("PLAIN"),
          cString(cipher),
          cString(mode),
          null,
          null,
          keyBytes,
          parameters,
        ),
      "set up plain encryption on",
      this.path,
    );
  }

  /** The header is itself encrypted: false if the passphrase does not reveal one. */
  loadTcrypt(passphrase: Uint8Array, { keyFiles, flags, pim }: TcryptParameters): boolean {
    const parameters = fillStruct(abi.tcryptParameters, {
      passphrase: secretArgument(passphrase),
      passphrase_size: BigInt(passphrase.length),
      keyfiles: cStringArray(keyFiles),
      keyfiles_count: keyFiles.length,
      flags,
      veracrypt_pim: pim,
    });
    const load = () => c.crypt_load(this.#handle, cString("TCRYPT"), parameters);
    return ignoring([EPERM], () => checked(load, "read the TrueCrypt header of", this.path)) !== undefined;
  }

  /** "LUKS1", "LUKS2", "PLAIN" and so on. */
  get type(): string | undefined {
    return text(c.crypt_get_type(this.#handle));
  }

  get uuid(): string | undefined {
    return text(c.crypt_get_uuid(this.#handle));
  }

  /** Such as "aes-xts-plain64". */
  get cipher(): string {
    return `${text(c.crypt_get_cipher(this.#handle))}-${text(c.crypt_get_cipher_mode(this.#handle))}`;
  }

  get dataPath(): string | undefined {
    return text(c.crypt_get_device_name(this.#handle));
  }

  get keyBytes(): number {
    return c.crypt_get_volume_key_size(this.#handle);
  }

  get sectorSize(): number {
    return c.crypt_get_sector_size(this.#handle);
  }

  /** The slot that opened; undefined if the passphrase is wrong. */
  activateByPassphrase(passphrase: Uint8Array, activation: Activation = {}): number | undefined {
    const { name, flags = 0, slot = abi.CRYPT_ANY_SLOT } = activation;
    const [mapping, key] = [optionalCString(name), secretArgument(passphrase)];
    const activate = () => c.crypt_activate_by_passphrase(this.#handle, mapping, slot, key, passphrase.length, flags);
    return ignoring([EPERM], () => checked(activate, "unlock", this.path));
  }

  /** Without a key, uses the one from the TrueCrypt header. */
  activateByVolumeKey(key: Uint8Array | null, { name, flags = 0 }: Activation): void {
    const mapping = optionalCString(name);
    checked(
      () => c.crypt_activate_by_volume_key(this.#handle, mapping, key, key?.length ?? 0, flags),
      "unlock",
      this.path,
    );
  }

  /** Leaves the token to the library or its plug-ins. ENOANO means that a PIN, or another PIN, is needed. */
  activateByToken(token: number, { name, flags = 0, pin }: Activation & { pin?: Uint8Array }): number | undefined {
    const [mapping, key] = [optionalCString(name), pin === undefined ? null : secretArgument(pin)];
    const activate = () =>
      hasTokenPlugins()
        ? c.crypt_activate_by_token_pin(this.#handle, mapping, null, token, key, pin?.length ?? 0, null, flags)
        : c.crypt_activate_by_token(this.#handle, mapping, token, null, flags);
    return ignoring([EPERM, ENOENT], () => checked(activate, `use token ${token} of`, this.path));
  }

  /** The volume key, as a secret; undefined if the passphrase is wrong. */
  volumeKey(passphrase: Uint8Array, slot: number = abi.CRYPT_ANY_SLOT): { key: Buffer; slot: number } | undefined {
    const key = allocateSecret(this.keyBytes);
    const size = BigUint64Array.of(BigInt(key.length));
    const get = () =>
      c.crypt_volume_key_get(this.#handle, slot, key, size, secretArgument(passphrase), passphrase.length);
    const opened = ignoring([EPERM], () => checked(get, "unlock", this.path));
    return opened === undefined ? undefined : { key: key.subarray(0, Number(size[0])), slot: opened };
  }

  /** Has the next activation put the volume key into a kernel keyring. Needs libcryptsetup 2.7. */
  linkVolumeKey({
    keyring,
    type,
    description,
  }: {
    keyring: string;
    type?: string | undefined;
    description: string;
  }): void {
    checked(
      () =>
        c.crypt_set_keyring_to_link(this.#handle, cString(description), null, optionalCString(type), cString(keyring)),
      "link the volume key to the keyring",
      keyring,
    );
  }
}
