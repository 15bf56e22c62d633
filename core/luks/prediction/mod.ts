// Will this kernel image unlock this volume with the TPM? It takes no secret, and changes nothing.

import { disableTokenPlugins } from "../../../native/cryptsetup/library.ts";
import { Failure } from "../../../native/failure.ts";
import type { Descriptor } from "../../../native/libc/mod.ts";
import type { TpmContext } from "../../../native/tss2/context.ts";
import { valueAtBoot } from "../../measure/sections.ts";
import { measureVariants, readUki, ukiVariants } from "../../measure/uki.ts";
import { readSectionText } from "../../pe/image.ts";
import { findSection, profileSections } from "../../pe/uki.ts";
import type { Bank } from "../../tpm/banks.ts";
import { openTpm, readPcr } from "../../tpm/tpm.ts";
import { type HeaderToken, readTokens, tokenName } from "../tokens/header.ts";
import { describeUnknownMembers, readTpm2Token, type Tpm2Token } from "../tokens/tpm2-token.ts";
import { openHeader } from "../volume.ts";
import { type Outcome, predictToken, type Scene, type Verdict } from "./token.ts";

export type { Outcome };

export interface TokenPrediction extends Verdict {
  /** Such as "token 0 (systemd-tpm2)". */
  name: string;
  needsPin: boolean;
}

export interface Prediction {
  profile: number;
  /** That of the best token. */
  outcome: Outcome;
  tokens: TokenPrediction[];
}

export interface PredictorOptions {
  /** The TPM. Unless it is named, it may be missing. */
  device?: string | undefined;
  pcrlock?: string | undefined;
}

interface KnownToken {
  header: HeaderToken;
  token: Tpm2Token | Failure;
}

type ImageScene = Pick<Scene, "profile" | "startValue" | "signatures">;

function banksOf({ token }: KnownToken): Bank[] {
  if (token instanceof Failure) return [];
  return token.shards.flatMap(({ bank = "sha256", locks = [] }) => [bank, ...locks.map((lock) => lock.bank)]);
}

async function scenesOf(file: Descriptor, banks: readonly Bank[]): Promise<ImageScene[]> {
  const image = readUki(file);
  const variants = ukiVariants(image, { hardware: {} });
  const measured = await measureVariants(image, { variants, banks });
  return variants.map(({ profile }, index) => {
    const section = findSection(profileSections(image, profile) ?? [], ".pcrsig");
    const startValue = (bank: Bank): Buffer => valueAtBoot(bank, measured[index] ?? []);
    return { profile, startValue, signatures: section && readSectionText(image, section) };
  });
}

/** The TPM2 tokens of one volume, against which any number of images can be held. */
export class UnlockPredictor implements Disposable {
  private constructor(
    readonly path: string,
    private readonly tokens: readonly KnownToken[],
    /** Or why it is not there. */
    private readonly tpm: TpmContext | Failure,
  ) {}

  /** Undefined for a volume without TPM2 tokens. */
  static async open(
    path: string,
    { device = "auto", pcrlock }: PredictorOptions = {},
  ): Promise<UnlockPredictor | undefined> {
    disableTokenPlugins();
    using volume = openHeader(path);
    const tokens: KnownToken[] = [];
    for (const header of await readTokens(volume)) {
      if (header.kind !== "tpm2" || header.slots.length === 0) continue;
      tokens.push({ header, token: await readTpm2Token(header.fields, { pcrlock }).catch(asFailure) });
    }
    if (tokens.length === 0) return undefined;
    try {
      return new UnlockPredictor(path, tokens, openTpm(device));
    } catch (error) {
      if (device !== "auto") throw error;
      return new UnlockPredictor(path, tokens, asFailure(error));
    }
  }

  [Symbol.dispose](): void {
    if (!(this.tpm instanceof Failure)) this.tpm[Symbol.dispose]();
  }

  /** One for each profile of the UKI, the default first. No file stands for a kernel that is not a UKI. */
  async predict(uki: Descriptor | undefined): Promise<Prediction[]> {
    const used = this.tokens.flatMap(banksOf);
    const banks = used.length > 0 ? [...new Set(used)] : (["sha256"] as const);
    const scenes = uki ? await scenesOf(uki, banks) : [{ profile: 0, startValue: undefined, signatures: undefined }];
    return [...Map.groupBy(scenes, ({ profile }) => profile)].map(([profile, ways]) => {
      const tokens = this.tokens.map((token) => this.#predictToken(token, ways));
      const best = (["opens", "unknown"] as const).find((wanted) => tokens.some(({ outcome }) => outcome === wanted));
      return { profile, outcome: best ?? "fails", tokens };
    });
  }

  /** `ways` differ in the device tree or firmware that the stub picks. */
  #predictToken({ header, token }: KnownToken, ways: readonly ImageScene[]): TokenPrediction {
    const common = { name: tokenName(header), needsPin: header.fields["tpm2-pin"] === true };
    if (token instanceof Failure) return { ...common, outcome: "fails", reason: token.message, assumptions: [] };
    const tpm = this.tpm instanceof Failure ? undefined : this.tpm;
    const currentValue = tpm && ((bank: Bank, pcr: number): Buffer => readPcr(tpm, { bank, pcr }));
    const verdicts = ways.map((way) => predictToken(token, { ...way, tpm, currentValue }));
    const hopeful = verdicts.find(({ outcome }) => outcome !== "fails");
    if (hopeful === undefined) return { ...common, ...(verdicts[0] as Verdict) };
    const unknown = describeUnknownMembers(header.fields);
    const doubt = verdicts.some(({ outcome }) => outcome === "fails")
      ? "that depends on which .dtbauto or .efifw section fits the machine"
      : unknown && `it has ${unknown}`;
    const unchecked = this.tpm instanceof Failure ? [`the TPM that sealed it (${this.tpm.message})`] : [];
    const assumptions = [...hopeful.assumptions, ...unchecked];
    return { ...common, ...hopeful, assumptions, ...(doubt && { outcome: "unknown", reason: doubt }) };
  }
}

function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}

/** One line that says why the image will not, or may not, unlock the volume at `path`. */
export function describeRisk({ outcome, tokens }: Prediction, path: string): string {
  const reasons = tokens.map(({ name, reason }) => `${name}: ${reason}`).join("; ");
  return `${outcome === "fails" ? "will" : "may"} not unlock ${path} with the TPM: ${reasons}`;
}
