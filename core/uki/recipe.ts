// What a unified kernel image (UKI) or an add-on is to be made of.

import { LIFE_CYCLE } from "../measure/sections.ts";
import { BANKS, type Bank, parseBank } from "../tpm/banks.ts";

export const EFI_ARCHITECTURES = [
  "ia32",
  "x64",
  "arm",
  "aa64",
  "riscv32",
  "riscv64",
  "loongarch32",
  "loongarch64",
] as const;
export const SIGNING_TOOLS = ["sbsign", "pesign", "systemd-sbsign"] as const;

export type TextOrFile = { text: string } | { path: string };

/** One key that signs policies for PCR 11. */
export interface PcrSigning {
  privateKey?: string | undefined;
  publicKey?: string | undefined;
  phases?: string[] | undefined;
}

/** The settings that take one value. */
export interface Choices {
  linux?: string;
  osRelease?: TextOrFile;
  cmdline?: TextOrFile;
  microcode?: string;
  splash?: string;
  deviceTree?: string;
  hwids?: string;
  uname?: string;
  pcrpkey?: string;
  profile?: TextOrFile;
  architecture?: string;
  stub?: string;
  banks?: Bank[];
  signingTool?: (typeof SIGNING_TOOLS)[number];
  secureBootKey?: string;
  secureBootCertificate?: string;
  certificateDirectory?: string;
  certificateName?: string;
  validityDays?: number;
  engine?: string;
  provider?: string;
  certificateProvider?: string;
  signKernel?: boolean;
}

export interface Recipe extends Choices {
  initrds: string[];
  autoDeviceTrees: string[];
  sbat: TextOrFile[];
  sections: { name: string; source: TextOrFile }[];
  joinedProfiles: string[];
  pcrSignings: PcrSigning[];
  /** Where pesign is looked for before the PATH. */
  tools: string[];
}

export function emptyRecipe(): Recipe {
  return { initrds: [], autoDeviceTrees: [], sbat: [], sections: [], joinedProfiles: [], pcrSignings: [], tools: [] };
}

/** `strong` replaces the values of `weak`, but initrds, device trees and PCR keys add up. */
export function mergeRecipes(weak: Recipe, strong: Recipe): Recipe {
  return {
    ...weak,
    ...strong,
    initrds: [...weak.initrds, ...strong.initrds],
    autoDeviceTrees: [...weak.autoDeviceTrees, ...strong.autoDeviceTrees],
    sbat: strong.sbat.length > 0 ? strong.sbat : weak.sbat,
    pcrSignings: [...strong.pcrSignings, ...weak.pcrSignings],
  };
}

export const signsForSecureBoot = (recipe: Recipe): boolean =>
  recipe.secureBootKey !== undefined || recipe.certificateName !== undefined;

/** Why these settings do not go together, if they do not. */
export function contradiction(recipe: Recipe): string | undefined {
  const { secureBootKey, secureBootCertificate, certificateName, signingTool, engine, provider } = recipe;
  const usesProvider = (provider ?? recipe.certificateProvider) !== undefined;
  const rules: [isBroken: boolean, message: string][] = [
    [
      (secureBootKey === undefined) !== (secureBootCertificate === undefined),
      "Options --secureboot-private-key= and --secureboot-certificate= go together",
    ],
    [
      certificateName !== undefined && (secureBootKey !== undefined || (signingTool ?? "pesign") !== "pesign"),
      "Option --secureboot-certificate-name= is for --signtool=pesign, which takes no key file",
    ],
    [
      secureBootKey !== undefined && signingTool === "pesign",
      "With --signtool=pesign, name the key with --secureboot-certificate-name=",
    ],
    [recipe.signKernel === true && !signsForSecureBoot(recipe), "Option --sign-kernel needs a Secure Boot key"],
    [engine !== undefined && provider !== undefined, "Use only one of --signing-engine= and --signing-provider="],
    [usesProvider && certificateName !== undefined, "A provider cannot be used with --signtool=pesign"],
    [recipe.pcrSignings.some(({ privateKey }) => privateKey === undefined), "Each PCR signature needs a private key"],
  ];
  return rules.find(([isBroken]) => isBroken)?.[1];
}

export const textOrFile = (value: string): TextOrFile =>
  value.startsWith("@") ? { path: value.slice(1) } : { text: value };

const listItems = (text: string): string[] => text.split(/[\s,]+/).filter((item) => item !== "");

/** How one kind of value is read. `parse` gives undefined for text that is not `expected`. */
export interface ValueSyntax<Value> {
  expected: string;
  parse(text: string): Value | undefined;
}

export const BANK_LIST: ValueSyntax<Bank[]> = {
  expected: `a list of ${BANKS.join(", ")}`,
  parse(text) {
    const banks = listItems(text).map(parseBank);
    return banks.includes(undefined) ? undefined : BANKS.filter((bank) => banks.includes(bank));
  },
};

export const PHASE_LIST: ValueSyntax<string[]> = {
  expected: `a list of paths such as enter-initrd:leave-initrd, made of ${LIFE_CYCLE.join(", ")}`,
  parse(text) {
    const paths = listItems(text);
    return paths.every((path) => path.split(":").every((word) => LIFE_CYCLE.includes(word))) ? paths : undefined;
  },
};
