import { struct } from "../abi.ts";

export const headers = ["libcryptsetup.h"];

export const CRYPT_LOG_ERROR = 1;
export const CRYPT_ANY_SLOT = -1;
export const CRYPT_ANY_TOKEN = -1;

export const CRYPT_ACTIVATE_READONLY = 1 << 0;
export const CRYPT_ACTIVATE_ALLOW_DISCARDS = 1 << 3;
export const CRYPT_ACTIVATE_SAME_CPU_CRYPT = 1 << 6;
export const CRYPT_ACTIVATE_SUBMIT_FROM_CRYPT_CPUS = 1 << 7;
export const CRYPT_ACTIVATE_KEYRING_KEY = 1 << 11;
export const CRYPT_ACTIVATE_SERIALIZE_MEMORY_HARD_PBKDF = 1 << 19;
export const CRYPT_ACTIVATE_SUSPENDED = 1 << 21;
export const CRYPT_ACTIVATE_NO_READ_WORKQUEUE = 1 << 24;
export const CRYPT_ACTIVATE_NO_WRITE_WORKQUEUE = 1 << 25;
export const CRYPT_DEACTIVATE_DEFERRED = 1 << 0;

export const CRYPT_INACTIVE = 1;
export const CRYPT_ACTIVE = 2;
export const CRYPT_BUSY = 3;
export const CRYPT_SLOT_ACTIVE = 2;
export const CRYPT_SLOT_ACTIVE_LAST = 3;

export const CRYPT_PBKDF_NO_BENCHMARK = 1 << 1;
export const CRYPT_TCRYPT_LEGACY_MODES = 1 << 0;
export const CRYPT_TCRYPT_HIDDEN_HEADER = 1 << 1;
export const CRYPT_TCRYPT_SYSTEM_HEADER = 1 << 3;
export const CRYPT_TCRYPT_VERA_MODES = 1 << 4;

export const activeDevice = struct("struct crypt_active_device", 32, { offset: 0, iv_offset: 8, size: 16, flags: 24 });
export const pbkdfType = struct("struct crypt_pbkdf_type", 40, { type: 0, hash: 8, iterations: 20, flags: 32 });
export const plainParameters = struct("struct crypt_params_plain", 40, {
  hash: 0,
  offset: 8,
  skip: 16,
  sector_size: 32,
});
export const tcryptParameters = struct("struct crypt_params_tcrypt", 72, {
  passphrase: 0,
  passphrase_size: 8,
  keyfiles: 16,
  keyfiles_count: 24,
  flags: 64,
  veracrypt_pim: 68,
});
