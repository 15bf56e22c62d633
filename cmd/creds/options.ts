import type { KeyChoice } from "../../core/credentials/encrypt.ts";
import { isCredentialName } from "../../core/system/credentials.ts";
import { parseBoolean } from "../../core/text/boolean.ts";
import { parsePcrSelection } from "../../core/tpm/selection.ts";
import { userId } from "../../native/libc/mod.ts";
import { timestampValue, userValue } from "../shared/options/lookups.ts";
import {
  booleanValue,
  choiceValue,
  expecting,
  finishWith,
  type Option,
  type OptionTable,
  pathValue,
} from "../shared/options/mod.ts";
import { ANY_NUMBER, type Command } from "../shared/options/verbs.ts";
import { jsonOption } from "../shared/output/json.ts";
import { noLegendOption, noPagerOption } from "../shared/output/listing.ts";
import { deviceOption } from "../shared/tpm/options.ts";
import { type Settings, TRANSCODINGS } from "./settings.ts";

const HOST_AND_TPM: KeyChoice = { host: "always", tpm: "always", signed: "never" };
const HOST_AND_SIGNED: KeyChoice = { ...HOST_AND_TPM, signed: "always" };
const NULL_KEY: KeyChoice = { host: "never", tpm: "never", signed: "never" };

const KEYS = {
  auto: { host: "if possible", tpm: "if possible", signed: "if possible" },
  "auto-initrd": { host: "never", tpm: "if possible", signed: "if possible" },
  host: { ...NULL_KEY, host: "always" },
  tpm2: { ...HOST_AND_TPM, host: "never" },
  "tpm2-with-public-key": { ...HOST_AND_SIGNED, host: "never" },
  "host+tpm2": HOST_AND_TPM,
  "tpm2+host": HOST_AND_TPM,
  "host+tpm2-with-public-key": HOST_AND_SIGNED,
  "tpm2-with-public-key+host": HOST_AND_SIGNED,
  null: NULL_KEY,
  "tpm2-absent": NULL_KEY,
} satisfies Record<string, KeyChoice>;

const KEY_NAMES = Object.keys(KEYS) as (keyof typeof KEYS)[];

export const defaultSettings = (): Settings => ({ json: "off", keys: KEYS.auto, device: undefined });

export const COMMANDS: readonly Command<Settings>[] = [
  {
    name: "list",
    help: "List the credentials passed to this process; the default",
    load: async () => (await import("./stored.ts")).list,
  },
  {
    name: "cat",
    operands: "NAME...",
    takes: [1, ANY_NUMBER],
    help: "Print passed credentials, decrypted if need be",
    load: async () => (await import("./stored.ts")).cat,
  },
  {
    name: "encrypt",
    operands: "INPUT OUTPUT",
    takes: [2, 2],
    help: "Encrypt a file; - is standard input or output",
    load: async () => (await import("./encrypt.ts")).encrypt,
  },
  {
    name: "decrypt",
    operands: "INPUT [OUTPUT]",
    takes: [1, 2],
    help: "Check and decrypt a file",
    load: async () => (await import("./decrypt.ts")).decrypt,
  },
  {
    name: "setup",
    help: "Make the host key, unless there is one",
    load: async () => (await import("./encrypt.ts")).setUp,
  },
  {
    name: "has-tpm2",
    help: "Say which parts of TPM support this system has",
    load: async () => (await import("../shared/tpm/support-report.ts")).reportTpmSupport,
  },
];

function listOf(kind: string, names: readonly string[], { noLegend }: Settings): string {
  return `${noLegend ? "" : `Supported ${kind} types:\n`}${names.join("\n")}\n`;
}

function flag(names: { long?: string; short?: string; help: string }, change: Partial<Settings>): Option<Settings> {
  return { ...names, apply: (settings) => Object.assign(settings, change) };
}

/** Repeats add up, and an empty value starts again. A credential records neither a bank nor a value of the user's. */
function pcrOption(
  long: string,
  { member, help }: { member: "pcrs" | "publicKeyPcrs"; help: string },
): Option<Settings> {
  return {
    long,
    value: "PCR+...",
    help,
    apply(settings, value) {
      const selected = parsePcrSelection(value);
      const usable = selected?.some((entry) => entry.value !== undefined) ? undefined : selected;
      const named = expecting("PCR numbers or names, joined by +", usable).map(({ pcr }) => pcr);
      const earlier = named.length === 0 ? [] : (settings[member] ?? []);
      settings[member] = [...new Set([...earlier, ...named])].sort((a, b) => a - b);
    },
  };
}

const OUTPUT: Option<Settings>[] = [
  flag({ long: "system", help: "List or print the system's credentials, in /run/credentials" }, { system: true }),
  {
    long: "transcode",
    value: "HOW",
    choices: TRANSCODINGS,
    help: "Encode or decode the output: base64, unbase64, hex or unhex",
    apply(settings, value) {
      if (value === "help") finishWith(listOf("transcode", ["off", ...TRANSCODINGS], settings));
      settings.transcode = parseBoolean(value) === false ? undefined : choiceValue(value, TRANSCODINGS);
    },
  },
  {
    long: "newline",
    value: "auto|yes|no",
    help: "End the output with a newline; auto does on a terminal",
    apply(settings, value) {
      settings.newline = value === "" || value === "auto" ? undefined : booleanValue(value);
    },
  },
  flag({ long: "pretty", short: "p", help: "Print a SetCredentialEncrypted= line for a unit file" }, { pretty: true }),
  flag({ long: "quiet", short: "q", help: "Let has-tpm2 answer by its exit status alone" }, { quiet: true }),
  jsonOption(),
  noPagerOption,
  noLegendOption,
];

const LABEL: Option<Settings>[] = [
  {
    long: "name",
    value: "NAME",
    help: "The name to embed or expect, in place of the file's; empty for none",
    apply(settings, value) {
      const isValid = value === "" || isCredentialName(value);
      settings.name = expecting("a file name of printable ASCII, without a colon", isValid ? value : undefined);
    },
  },
  {
    long: "timestamp",
    value: "TIME",
    help: "Act as if it were this time",
    apply: (settings, value) => Object.assign(settings, { timestamp: timestampValue(value) }),
  },
  {
    long: "not-after",
    value: "TIME",
    help: "Let the credential expire",
    apply: (settings, value) => Object.assign(settings, { notAfter: timestampValue(value) }),
  },
  {
    long: "user",
    help: "Scope the credential to the calling user",
    apply: (settings) => Object.assign(settings, { uid: settings.uid ?? userId() }),
  },
  {
    long: "uid",
    value: "USER",
    help: "Scope it to this user, or to self",
    apply(settings, value) {
      settings.uid = value === "" ? undefined : value === "self" ? userId() : userValue(value).uid;
    },
  },
];

const KEY: Option<Settings>[] = [
  {
    long: "with-key",
    value: "KEY",
    choices: KEY_NAMES,
    help: "auto, auto-initrd, host, tpm2, host+tpm2 or null; help lists the rest",
    apply(settings, value) {
      if (value === "help") finishWith(listOf("key", KEY_NAMES, settings));
      settings.keys = KEYS[choiceValue(value || "auto", KEY_NAMES)];
    },
  },
  flag({ short: "H", help: "--with-key=host" }, { keys: KEYS.host }),
  flag({ short: "T", help: "--with-key=tpm2" }, { keys: KEYS.tpm2 }),
  flag({ long: "allow-null", help: "Accept the null key even with Secure Boot and a TPM" }, { nullKey: "allow" }),
  { ...flag({ long: "refuse-null", help: "Never accept the null key" }, { nullKey: "refuse" }), extension: true },
  deviceOption(),
  pcrOption("tpm2-pcrs", { member: "pcrs", help: "Bind to these PCRs as they are now; 7 by default" }),
  {
    long: "tpm2-public-key",
    value: "PATH",
    help: "Bind to the PCR policies that this key signs",
    apply: (settings, value) => Object.assign(settings, { publicKey: pathValue(value) }),
  },
  pcrOption("tpm2-public-key-pcrs", { member: "publicKeyPcrs", help: "The PCRs of those policies; 11 by default" }),
  {
    long: "tpm2-signature",
    value: "PATH",
    help: "The signed policies to decrypt with, from systemd-measure",
    apply: (settings, value) => Object.assign(settings, { signature: pathValue(value) }),
  },
];

export const table: OptionTable<Settings> = {
  name: "systemd-creds",
  summary: "List, show, encrypt and decrypt credentials.",
  usage: ["[OPTION...] [COMMAND]"],
  verbs: COMMANDS,
  groups: [
    { title: "Output", options: OUTPUT },
    { title: "Name, time and user", options: LABEL },
    { title: "Keys", options: KEY },
  ],
};
