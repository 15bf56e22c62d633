// The options of crypttab(5). As in systemd, one that is unknown or malformed is reported and left out,
// since a typing error must not stop a boot.

import * as crypt from "../../native/cryptsetup/abi.ts";
import type { PasswordPolicy } from "../password/passwords.ts";
import { SECOND } from "../time/span.ts";
import type { Bank } from "../tpm/banks.ts";
import * as read from "./option-values.ts";

export interface VolumeOptions extends PasswordPolicy {
  type: "luks" | "plain" | "tcrypt" | "bitlk" | "fvault2";
  /** CRYPT_ACTIVATE_*. */
  flags: number;
  header?: string;
  keySlot?: number;
  keyFileOffset: number;
  keyFileSize?: number;
  erasesKeyFile: boolean;
  triesEmptyPassword: boolean;
  confirmsPassword: boolean;
  linkVolumeKey?: read.KeyLink;
  plain: { cipher?: string; hash?: string; keyBits?: number; offset?: bigint; skip?: bigint; sectorSize?: number };
  tcrypt: { keyFiles: string[]; flags: number; pim: number };
  tpm2: { device?: string; pcrs?: number[]; signature?: string; pcrlock?: string; pin?: boolean };
  fido2: {
    device?: string;
    credential?: Buffer;
    relyingParty?: string;
    pin?: boolean;
    presence?: boolean;
    verification?: boolean;
  };
  pkcs11: { uri?: string };
  measurePcr?: number;
  measureBanks: Bank[];
  /** Times are in microseconds. */
  tokenTimeout: number;
  deviceTimeout?: number;
  keyFileTimeout?: number;
  /** "swap", or the type of a file system. */
  format?: string;
  /** Debian's programs. */
  scripts: { key?: string; check?: string; checkArgument?: string };
  /** Each option that was understood, with its value. */
  written: Map<string, string | undefined>;
  noAuto: boolean;
  noFail: boolean;
}

type Changes<Settings> = (value: string | undefined, current: Settings) => Partial<Settings>;
type Handler = Changes<VolumeOptions>;

/** An option that takes no value. */
function word(changes: Partial<VolumeOptions> | ((current: VolumeOptions) => Partial<VolumeOptions>)): Handler {
  return (value, current) =>
    read.expecting("no value", value === undefined && (typeof changes === "function" ? changes(current) : changes));
}

function within<Group extends "plain" | "tcrypt" | "tpm2" | "fido2" | "scripts">(
  group: Group,
  changes: Changes<VolumeOptions[Group]>,
): Handler {
  return (value, current) => ({ [group]: { ...current[group], ...changes(value, current[group]) } });
}

const flag = (bit: number): Handler => word(({ flags }) => ({ flags: flags | bit }));
const tcryptFlag = (bit: number): Handler =>
  word(({ tcrypt }) => ({ type: "tcrypt", tcrypt: { ...tcrypt, flags: tcrypt.flags | bit } }));

const HANDLERS = new Map<string, Handler>(
  Object.entries<Handler>({
    luks: word({ type: "luks" }),
    plain: word({ type: "plain" }),
    bitlk: word({ type: "bitlk" }),
    fvault2: word({ type: "fvault2" }),
    tcrypt: word({ type: "tcrypt" }),
    swap: word({ type: "plain", format: "swap" }),
    tmp: (value) => ({ type: "plain", format: read.fileSystem(value) }),
    header: (value, { type }) => ({ type: type === "tcrypt" ? type : "luks", header: read.location(value) }),
    "key-slot": (value) => ({ type: "luks", keySlot: read.count(value, 2 ** 31 - 1) }),
    "link-volume-key": (value) => ({ linkVolumeKey: read.keyLink(value) }),

    cipher: within("plain", (value) => ({ cipher: read.text(value) })),
    hash: within("plain", (value) => ({ hash: read.text(value) })),
    size: within("plain", (value) => ({ keyBits: read.keyBits(value) })),
    offset: within("plain", (value) => ({ offset: read.sectors(value) })),
    skip: within("plain", (value) => ({ skip: read.sectors(value) })),
    "sector-size": within("plain", (value) => ({ sectorSize: read.sectorSize(value) })),

    "tcrypt-hidden": tcryptFlag(crypt.CRYPT_TCRYPT_HIDDEN_HEADER),
    "tcrypt-system": tcryptFlag(crypt.CRYPT_TCRYPT_SYSTEM_HEADER),
    "tcrypt-veracrypt": tcryptFlag(crypt.CRYPT_TCRYPT_VERA_MODES),
    "tcrypt-keyfile": (value, { tcrypt }) => ({
      type: "tcrypt",
      tcrypt: { ...tcrypt, keyFiles: [...tcrypt.keyFiles, read.path(value)] },
    }),
    "veracrypt-pim": within("tcrypt", (value) => ({ pim: read.count(value, 2147468) })),

    "read-only": flag(crypt.CRYPT_ACTIVATE_READONLY),
    discard: flag(crypt.CRYPT_ACTIVATE_ALLOW_DISCARDS),
    "same-cpu-crypt": flag(crypt.CRYPT_ACTIVATE_SAME_CPU_CRYPT),
    "submit-from-crypt-cpus": flag(crypt.CRYPT_ACTIVATE_SUBMIT_FROM_CRYPT_CPUS),
    "no-read-workqueue": flag(crypt.CRYPT_ACTIVATE_NO_READ_WORKQUEUE),
    "no-write-workqueue": flag(crypt.CRYPT_ACTIVATE_NO_WRITE_WORKQUEUE),

    "keyfile-offset": (value) => ({ keyFileOffset: read.count(value, Number.MAX_SAFE_INTEGER) }),
    "keyfile-size": (value) => ({ keyFileSize: read.count(value) || undefined }),
    "keyfile-erase": (value) => ({ erasesKeyFile: read.yesOrNo(value) }),
    "keyfile-timeout": (value) => ({ keyFileTimeout: read.patience(value) }),
    "try-empty-password": (value) => ({ triesEmptyPassword: read.yesOrNo(value) }),
    tries: (value) => ({ tries: read.count(value) }),
    timeout: (value) => ({ timeout: read.span(value) }),
    headless: (value) => ({ headless: read.yesOrNo(value) }),
    verify: word({ confirmsPassword: true }),
    "password-echo": (value) => ({ echo: read.yesNoOr("masked", value) }),
    "password-cache": (value) => ({ cache: read.yesNoOr("read-only", value) }),

    "token-timeout": (value) => ({ tokenTimeout: read.patience(value) }),
    "pkcs11-uri": (value) => ({ pkcs11: { uri: read.pkcs11Uri(value) } }),
    "fido2-device": within("fido2", (value) => ({ device: read.text(value) })),
    "fido2-cid": within("fido2", (value, { device = "auto" }) => ({
      device,
      credential: value === "auto" ? undefined : read.base64(value),
    })),
    "fido2-rp": within("fido2", (value) => ({ relyingParty: read.text(value) })),
    "fido2-pin": within("fido2", (value) => ({ pin: read.yesOrNo(value) })),
    "fido2-up": within("fido2", (value) => ({ presence: read.yesOrNo(value) })),
    "fido2-uv": within("fido2", (value) => ({ verification: read.yesOrNo(value) })),
    "tpm2-device": within("tpm2", (value) => ({ device: read.text(value) })),
    "tpm2-pcrs": within("tpm2", (value, { pcrs = [] }) => ({
      pcrs: value === "" ? [] : [...pcrs, ...read.pcrList(value)],
    })),
    "tpm2-signature": within("tpm2", (value) => ({ signature: read.path(value) })),
    "tpm2-pin": within("tpm2", (value) => ({ pin: read.yesOrNo(value) })),
    "tpm2-pcrlock": within("tpm2", (value) => ({ pcrlock: read.path(value) })),
    "tpm2-measure-pcr": (value) => ({ measurePcr: read.measuredPcr(value) }),
    "tpm2-measure-bank": (value, { measureBanks }) => ({
      measureBanks: [...new Set([...measureBanks, ...read.bankList(value)])],
    }),

    keyscript: within("scripts", (value) => ({ key: read.text(value) })),
    check: within("scripts", (value) => ({ check: value || "blkid" })),
    checkargs: within("scripts", (value) => ({ checkArgument: read.text(value) })),

    auto: word({ noAuto: false }),
    noauto: word({ noAuto: true }),
    fail: word({ noFail: false }),
    nofail: word({ noFail: true }),
    "x-systemd.device-timeout": (value) => ({ deviceTimeout: read.patience(value) }),
  }),
);

const ALIASES = new Map([
  ["readonly", "read-only"],
  ["allow-discards", "discard"],
  ["veracrypt", "tcrypt-veracrypt"],
  ["keyslot", "key-slot"],
  ["tcrypthidden", "tcrypt-hidden"],
]);

/** These say nothing, order systemd's units or Debian's init scripts, or belong to other programs. */
const FOR_OTHERS = /^(-|none|_netdev|initramfs|noearly|loud|quiet|x-.*)$/s;

export function defaultOptions(): VolumeOptions {
  return {
    type: "luks",
    flags: 0,
    keyFileOffset: 0,
    erasesKeyFile: false,
    noAuto: false,
    noFail: false,
    headless: false,
    echo: "masked",
    cache: "yes",
    tries: 3,
    timeout: 0,
    tokenTimeout: 30 * SECOND,
    triesEmptyPassword: false,
    confirmsPassword: false,
    measureBanks: [],
    scripts: {},
    written: new Map(),
    plain: {},
    tpm2: {},
    fido2: {},
    pkcs11: {},
    tcrypt: { keyFiles: [], flags: crypt.CRYPT_TCRYPT_LEGACY_MODES, pim: 0 },
  };
}

/** `list` has commas between its options; "\," is a comma within one. */
export function parseVolumeOptions(list: string): { options: VolumeOptions; problems: string[] } {
  const options = defaultOptions();
  const problems: string[] = [];
  for (const [escaped] of list.matchAll(/(?:\\.?|[^,\\])+/gs)) {
    const option = escaped.replace(/\\([,\\])/g, "$1");
    const [, key = "", value] = /^([^=]*)(?:=(.*))?$/s.exec(option) ?? [];
    const handler = HANDLERS.get(ALIASES.get(key) ?? key);
    try {
      if (handler === undefined && !FOR_OTHERS.test(option)) throw new read.BadOption("it is unknown");
      Object.assign(options, handler?.(value, options));
      if (handler !== undefined) options.written.set(key, value);
    } catch (error) {
      if (!(error instanceof read.BadOption)) throw error;
      problems.push(`Ignoring the option '${option}': ${error.message}`);
    }
  }
  return { options, problems };
}
