import { SLOT_GROUPS, type SlotChoice } from "../../core/luks/slot-kinds.ts";
import type { Fido2Enrolment } from "../../core/luks/tokens/fido2-enrol.ts";
import type { Tpm2Enrolment } from "../../core/luks/tokens/tpm2-enrol.ts";
import { parseInteger } from "../../core/text/integer.ts";
import { parsePcrSelection, type SelectedPcr } from "../../core/tpm/selection.ts";
import { UsageError } from "../shared/exit.ts";
import {
  booleanValue,
  choiceValue,
  expecting,
  type Flag,
  type OptionTable,
  pathValue,
  type ValueOption,
} from "../shared/options/mod.ts";
import { referenceValue } from "../shared/tpm/options.ts";

export type Listing = "devices" | "tpm2" | "fido2" | "pkcs11";

export interface Settings {
  enrol?: "password" | "recovery" | "pkcs11" | "fido2" | "tpm2";
  unlock?: { by: "key file" | "fido2" | "tpm2"; path: string };
  list?: Listing;
  checkUki?: string;
  wipe: SlotChoice[];
  pkcs11Uri?: string;
  fido2: Fido2Enrolment;
  tpm2: Tpm2Enrolment;
}

const LAST_SLOT = 31;
const ALGORITHMS = ["es256", "rs256", "eddsa"] as const;
/** For completions, by the value's placeholder. */
const CHOICES: Readonly<Record<string, readonly string[]>> = {
  BOOL: ["yes", "no"],
  ALGORITHM: ALGORITHMS,
  "SLOT,...": SLOT_GROUPS,
};

function enrol(settings: Settings, kind: Settings["enrol"]): void {
  if (settings.enrol !== undefined) throw new UsageError("Cannot enrol more than one key at a time");
  settings.enrol = kind;
}

const flag = (long: string, help: string, apply: Flag<Settings>["apply"]): Flag<Settings> => ({ long, help, apply });

function valued(
  spelling: `${string}=${string}`,
  help: string,
  apply: (settings: Settings, value: string) => unknown,
): ValueOption<Settings> {
  const [long, value = ""] = spelling.split("=");
  return { long, value, help, apply, choices: CHOICES[value] };
}

const later = (option: ValueOption<Settings>): ValueOption<Settings> => ({ ...option, extension: true, since: 2 });

function fido2(
  spelling: `${string}=${string}`,
  help: string,
  change: (value: string) => Fido2Enrolment,
): ValueOption<Settings> {
  return valued(spelling, help, (settings, value) => Object.assign(settings.fido2, change(value)));
}

function tpm2(
  spelling: `${string}=${string}`,
  help: string,
  change: (value: string, current: Tpm2Enrolment) => Tpm2Enrolment,
): ValueOption<Settings> {
  return valued(spelling, help, (settings, value) => Object.assign(settings.tpm2, change(value, settings.tpm2)));
}

/** An option that enrols a device of this kind, or lists them. */
function device(
  spelling: `${string}=${string}`,
  {
    kind,
    help,
    keep,
  }: { kind: Exclude<Listing, "devices">; help: string; keep(settings: Settings, value: string): unknown },
): ValueOption<Settings> {
  return valued(spelling, help, (settings, value) => {
    if (value === "list") settings.list ??= kind;
    else enrol(settings, kind);
    keep(settings, value);
  });
}

function unlocking(
  spelling: `${string}=${string}`,
  by: NonNullable<Settings["unlock"]>["by"],
  help: string,
): ValueOption<Settings> {
  return valued(spelling, help, (settings, path) => {
    if (settings.unlock !== undefined) throw new UsageError("Cannot use more than one --unlock-* option");
    settings.unlock = { by, path };
  });
}

function slotChoices(list: string): SlotChoice[] {
  const choice = (word: string) =>
    SLOT_GROUPS.find((group) => group === word) ?? parseInteger(word, { max: LAST_SLOT });
  return list
    .split(",")
    .map((word) => expecting(`slots from 0 to ${LAST_SLOT}, or ${SLOT_GROUPS.join(", ")}`, choice(word)));
}

const pcrs = (list: string): SelectedPcr[] => expecting("PCRs such as 7+14 or 7:sha256=HEX", parsePcrSelection(list));

function keyHandle(text: string): number {
  const [, digits] = /^(?:0x)?(0+|8[01][\da-f]{6})$/i.exec(text) ?? [];
  return Number.parseInt(expecting("a handle from 0x80000000 to 0x81ffffff", digits), 16);
}

export const table: OptionTable<Settings> = {
  name: "systemd-cryptenroll",
  summary: "List, add and wipe the key slots of a LUKS2 volume or image file.",
  usage: ["[OPTION...] [DEVICE]"],
  groups: [
    {
      title: "Slots",
      options: [
        flag("password", "Enrol a passphrase", (settings) => enrol(settings, "password")),
        flag("recovery-key", "Enrol a random key, and print it", (settings) => enrol(settings, "recovery")),
        valued("wipe-slot=SLOT,...", `Wipe slots by number, or ${SLOT_GROUPS.join(", ")}`, (settings, list) => {
          settings.wipe = list === "" ? [] : [...settings.wipe, ...slotChoices(list)];
        }),
        flag("list-devices", "List the block devices that hold LUKS volumes", (settings) => {
          settings.list ??= "devices";
        }),
        later(
          valued(
            "check-uki=PATH",
            "Say whether this kernel image will unlock the volume with the TPM",
            (settings, path) => {
              settings.checkUki = expecting("a path", path || undefined);
            },
          ),
        ),
        flag("no-pager", "Use no pager, which this tool never does", () => {}),
      ],
    },
    {
      title: "Unlocking, in place of a passphrase",
      options: [
        unlocking("unlock-key-file=PATH", "key file", "With a key file"),
        unlocking("unlock-fido2-device=PATH", "fido2", "With an enrolled security key, or auto"),
        unlocking("unlock-tpm2-device=DEVICE", "tpm2", "With an enrolled TPM, or auto"),
      ],
    },
    {
      title: "PKCS#11",
      options: [
        device("pkcs11-token-uri=URI", {
          kind: "pkcs11",
          help: "Enrol the key pair at this URI; or auto, or list",
          keep: (settings, uri) =>
            Object.assign(settings, {
              pkcs11Uri: expecting("auto, list or a pkcs11: URI", /^(auto|list|pkcs11:.+)$/s.exec(uri)?.[0]),
            }),
        }),
      ],
    },
    {
      title: "FIDO2",
      options: [
        device("fido2-device=PATH", {
          kind: "fido2",
          help: "Enrol the security key at this hidraw node; or auto, or list",
          keep: (settings, path) => Object.assign(settings.fido2, { device: path }),
        }),
        fido2("fido2-credential-algorithm=ALGORITHM", "es256 (the default), rs256 or eddsa", (name) => ({
          algorithm: choiceValue(name, ALGORITHMS),
        })),
        fido2("fido2-salt-file=PATH", "Take the 32 bytes of salt from a file or socket", (path) => ({
          saltFile: pathValue(path),
        })),
        fido2("fido2-parameters-in-header=BOOL", "Write a token (the default)", (text) => ({
          inHeader: booleanValue(text),
        })),
        fido2("fido2-with-client-pin=BOOL", "Need the key's PIN (the default)", (text) => ({
          pin: booleanValue(text),
        })),
        fido2("fido2-with-user-presence=BOOL", "Need a touch (the default)", (text) => ({
          presence: booleanValue(text),
        })),
        fido2("fido2-with-user-verification=BOOL", "Need a fingerprint or the like", (text) => ({
          verification: booleanValue(text),
        })),
      ],
    },
    {
      title: "TPM2",
      options: [
        device("tpm2-device=DEVICE", {
          kind: "tpm2",
          help: "Enrol this TPM: auto, a device node, or DRIVER:SETTINGS; or list",
          keep: (settings, name) => Object.assign(settings.tpm2, { device: name }),
        }),
        valued("tpm2-device-key=PATH", "Enrol a TPM that is not here, by its TPM2B_PUBLIC", (settings, path) => {
          enrol(settings, "tpm2");
          settings.tpm2.deviceKey = expecting("a path", pathValue(path));
        }),
        tpm2("tpm2-seal-key-handle=HANDLE", "Seal under this key, not the storage root key", (text) => ({
          sealKeyHandle: keyHandle(text),
        })),
        tpm2("tpm2-pcrs=PCR+...", "Bind to these PCRs (7 by default), each as PCR[:BANK[=VALUE]]", (list, current) => ({
          pcrs: list === "" ? [] : [...(current.pcrs ?? []), ...pcrs(list)],
        })),
        tpm2("tpm2-public-key=PATH", "Bind to the PCR policies that this RSA key signs", (path) => ({
          publicKey: pathValue(path) ?? "",
        })),
        tpm2("tpm2-public-key-pcrs=PCR+...", "The PCRs of those policies (11 by default)", (list, current) => ({
          publicKeyPcrs: list === "" ? [] : [...(current.publicKeyPcrs ?? []), ...pcrs(list).map(({ pcr }) => pcr)],
        })),
        later(
          tpm2(
            "tpm2-public-key-policyref=STRING",
            "Accept only policies that were signed with this reference",
            (text) => ({
              reference: referenceValue(text),
            }),
          ),
        ),
        tpm2("tpm2-signature=PATH", "Check with this file of signatures that the key will unlock", (path) => ({
          signature: pathValue(path),
        })),
        tpm2(
          "tpm2-pcrlock=PATH",
          "The pcrlock policy for unlocking and checking; to enrol, it must be empty",
          (pcrlock) => ({ pcrlock }),
        ),
        // To systemd 262, "direct" is the way in which 257 and sdbox use a PIN.
        tpm2("tpm2-with-pin=BOOL", "Need a PIN as well", (text) => ({
          withPin: text === "direct" || booleanValue(text),
        })),
      ],
    },
  ],
};

/** With --check-uki=, --tpm2-device= only names the TPM. */
function checksOnly({
  enrol: kind,
  unlock,
  wipe,
  fido2: key,
  tpm2: { device, pcrlock, ...policy },
}: Settings): boolean {
  const hasDetails = wipe.length + Object.keys(key).length + Object.keys(policy).length > 0;
  return !hasDetails && (kind ?? "tpm2") === "tpm2" && (unlock?.by ?? "tpm2") === "tpm2";
}

/** The combinations that systemd refuses, and those that make no sense with our own options. */
export function checkSettings(settings: Settings): void {
  const { enrol: kind, unlock, fido2: key } = settings;
  if (settings.checkUki !== undefined && !checksOnly(settings))
    throw new UsageError("Option --check-uki= changes nothing, and goes only with --tpm2-device= and --tpm2-pcrlock=");
  if (kind !== "fido2") return;
  if (unlock?.by === "fido2" && [unlock.path, key.device].includes("auto")) {
    throw new UsageError(
      "Cannot tell two security keys apart with auto; give --fido2-device= and --unlock-fido2-device= a path each",
    );
  }
  if (key.inHeader === false && key.saltFile === undefined) {
    throw new UsageError("Option --fido2-parameters-in-header=no needs --fido2-salt-file=, or the salt would be lost");
  }
}
