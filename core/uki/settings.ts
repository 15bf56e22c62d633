// The settings of a recipe, each defined once for the command line and for the [UKI] section of a configuration file.

import { parseBoolean } from "../text/boolean.ts";
import { parseInteger } from "../text/integer.ts";
import {
  BANK_LIST,
  type Choices,
  EFI_ARCHITECTURES,
  type Recipe,
  SIGNING_TOOLS,
  type TextOrFile,
  textOrFile,
  type ValueSyntax,
} from "./recipe.ts";

export interface Setting {
  option: string;
  key: string;
  /** The placeholder in the help. */
  value: string;
  help: string;
  expected: string;
  /** In a file, its value is a list of words, each of which is one use of the option. */
  isList?: boolean;
  /** False if the text is not what is `expected`. */
  apply(recipe: Recipe, text: string): boolean;
}

type Names = [option: string, key: string, value: string, help: string];

const TEXT: ValueSyntax<string> = { expected: "text", parse: (text) => text };
const NAME: ValueSyntax<string> = { expected: "a name", parse: (text) => text || undefined };
const TEXT_OR_FILE: ValueSyntax<TextOrFile> = { expected: "text or @PATH", parse: textOrFile };
const ONE_LINE: ValueSyntax<TextOrFile> = {
  ...TEXT_OR_FILE,
  parse: (text) => (text.startsWith("@") ? textOrFile(text) : { text: text.trim().replace(/\s+/g, " ") }),
};
const DAYS: ValueSyntax<number> = {
  expected: "a number of days",
  parse: (text) => parseInteger(text, { min: 1, max: 2_000_000 }),
};

function oneOf<const Word extends string>(words: readonly Word[]): ValueSyntax<Word> {
  return { expected: `one of ${words.join(", ")}`, parse: (text) => words.find((word) => word === text) };
}

function single<Member extends keyof Choices>(
  member: Member,
  { expected, parse }: ValueSyntax<NonNullable<Choices[Member]>>,
  [option, key, value, help]: Names,
): Setting {
  function apply(recipe: Recipe, text: string): boolean {
    const parsed = parse(text);
    Object.assign(recipe, { [member]: parsed });
    return parsed !== undefined;
  }
  return { option, key, value, help, expected, apply };
}

function repeated(add: (recipe: Recipe, text: string) => number, [option, key, value, help]: Names): Setting {
  return {
    option,
    key,
    value,
    help: `${help}; may be repeated`,
    expected: "a value",
    apply: (recipe, text) => add(recipe, text) > 0,
  };
}

const paths = (member: "initrds" | "autoDeviceTrees", names: Names): Setting => ({
  ...repeated((recipe, path) => recipe[member].push(path), names),
  isList: true,
});

export const CONTENT_SETTINGS: readonly Setting[] = [
  single("linux", NAME, ["linux", "Linux", "PATH", "The kernel; without it the result is an add-on"]),
  paths("initrds", ["initrd", "Initrd", "PATH", "An initrd"]),
  single("microcode", NAME, ["microcode", "Microcode", "PATH", "The initrd with the processor's microcode"]),
  single("cmdline", ONE_LINE, ["cmdline", "Cmdline", "TEXT|@PATH", "The kernel command line"]),
  single("osRelease", TEXT_OR_FILE, ["os-release", "OSRelease", "TEXT|@PATH", "By default this system's os-release"]),
  single("uname", TEXT, ["uname", "Uname", "RELEASE", "By default the release found in the kernel"]),
  single("splash", NAME, ["splash", "Splash", "PATH", "A BMP picture to show at boot"]),
  single("deviceTree", NAME, ["devicetree", "DeviceTree", "PATH", "The device tree"]),
  paths("autoDeviceTrees", ["devicetree-auto", "DeviceTreeAuto", "PATH", "A device tree for the stub to choose"]),
  single("hwids", NAME, ["hwids", "HWIDs", "DIR", "JSON files that say which device tree fits which machine"]),
  repeated(({ sbat }, text) => sbat.push(textOrFile(text)), ["sbat", "SBAT", "TEXT|@PATH", "SBAT lines to merge in"]),
  single("pcrpkey", NAME, ["pcrpkey", "PCRPKey", "PATH", "The public key to embed; by default the only PCR key"]),
  single("profile", TEXT_OR_FILE, ["profile", "Profile", "TEXT|@PATH", "The description of this profile"]),
  single("architecture", oneOf(EFI_ARCHITECTURES), ["efi-arch", "EFIArch", "ARCH", "Whose stub to use: x64, aa64 ..."]),
  single("stub", NAME, ["stub", "Stub", "PATH", "By default the one in /usr/lib/systemd/boot/efi"]),
];

export const SIGNING_SETTINGS: readonly Setting[] = [
  single("banks", BANK_LIST, ["pcr-banks", "PCRBanks", "LIST", "The banks to sign for; by default all four"]),
  single("secureBootKey", NAME, ["secureboot-private-key", "SecureBootPrivateKey", "KEY", "The Secure Boot key"]),
  single("secureBootCertificate", NAME, ["secureboot-certificate", "SecureBootCertificate", "CERT", "Its certificate"]),
  single("validityDays", DAYS, [
    "secureboot-certificate-validity",
    "SecureBootCertificateValidity",
    "DAYS",
    "For genkey; 3650 by default",
  ]),
  single("signingTool", oneOf(SIGNING_TOOLS), [
    "signtool",
    "SecureBootSigningTool",
    "TOOL",
    "sbsign or systemd-sbsign, both built in, or pesign",
  ]),
  single("certificateDirectory", NAME, [
    "secureboot-certificate-dir",
    "SecureBootCertificateDir",
    "DIR",
    "pesign's database; /etc/pki/pesign by default",
  ]),
  single("certificateName", NAME, [
    "secureboot-certificate-name",
    "SecureBootCertificateName",
    "NAME",
    "The key in that database",
  ]),
  single("engine", NAME, ["signing-engine", "SigningEngine", "NAME", "The OpenSSL engine that has the private keys"]),
  single("provider", NAME, ["signing-provider", "SigningProvider", "NAME", "The OpenSSL provider that has them"]),
  single("certificateProvider", NAME, [
    "certificate-provider",
    "CertificateProvider",
    "NAME",
    "The OpenSSL provider that has the certificates",
  ]),
];

/** On the command line this one is a pair of flags. */
const SIGN_KERNEL = single("signKernel", { expected: "yes or no", parse: (text) => parseBoolean(text) }, [
  "sign-kernel",
  "SignKernel",
  "BOOL",
  "",
]);

export const FILE_SETTINGS: readonly Setting[] = [...CONTENT_SETTINGS, ...SIGNING_SETTINGS, SIGN_KERNEL];
