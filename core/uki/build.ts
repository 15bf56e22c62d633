// Builds a UKI or an add-on from a recipe.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { canAccess, type Descriptor, fstat } from "../../native/libc/mod.ts";
import type { Reporter } from "../boot/changes.ts";
import type { KeyLoader } from "../crypto/signing-key.ts";
import { firmwareArchitecture } from "../efi/firmware.ts";
import { namesMeasuredBy } from "../measure/uki.ts";
import { addSections, type NewSection, NX_COMPATIBLE } from "../pe/assemble.ts";
import { type Content, openRereadable, saveContent, sectionContent, wholeFile } from "../pe/content.ts";
import { PeHeaders } from "../pe/headers.ts";
import { checkComplete, type PeImage, readPeImage, tryPeImage } from "../pe/image.ts";
import { BANKS } from "../tpm/banks.ts";
import { kernelRelease, unpackKernel } from "./kernel.ts";
import type { RecipeKeys } from "./keys.ts";
import { measureProfiles, type Prediction, predict, signPolicies } from "./policies.ts";
import type { Recipe } from "./recipe.ts";
import { type Kernel, recipeSections, splitProfiles } from "./sections.ts";

const STUB_DIRECTORY = "/usr/lib/systemd/boot/efi";
const NO_KEYS: RecipeKeys = { policies: [], embedded: undefined, sign: undefined };

export interface BuildOptions {
  output: string;
  /** Needed if the recipe names any key. */
  loader?: KeyLoader | undefined;
  report: Reporter;
  /** Is told the values of PCR 11 for each way to boot. */
  onPredictions?: ((predictions: Prediction[]) => void) | undefined;
}

interface Work extends BuildOptions {
  keys: RecipeKeys;
  files: DisposableStack;
  open(path: string): Descriptor;
}

function stubPath({ stub, linux, architecture = firmwareArchitecture() }: Recipe): string {
  const path = stub ?? `${STUB_DIRECTORY}/${linux === undefined ? "addon" : "linux"}${architecture}.efi.stub`;
  if (stub !== undefined || canAccess(path, F_OK)) return path;
  throw new Failure(`Cannot find the stub ${path}; install the package systemd-boot-efi, or name another with --stub=`);
}

async function prepareKernel(recipe: Recipe, { keys, files, open, report }: Work): Promise<Kernel | undefined> {
  const { linux: path, uname, signKernel } = recipe;
  if (path === undefined) return undefined;
  const given = open(path);
  const file = (tryPeImage(given) === undefined && files.use(await unpackKernel(given))) || given;
  const image = tryPeImage(file);
  if (image === undefined) report.warn(`${path} is not a PE file, so the stub will not be able to start it`);
  else checkComplete(image);
  const release = uname === undefined ? await kernelRelease(file) : undefined;
  if ((uname ?? release) === undefined) report.warn(`Cannot find the release in ${path}; give it with --uname=`);
  const kernel = { path, content: wholeFile(file) };
  const signs =
    keys.sign !== undefined && (signKernel ?? new PeHeaders(kernel.content, path).get("certificatesSize") === 0);
  return { image, release, content: (signs && keys.sign?.(kernel)) || kernel.content };
}

/** `sections`, with a .pcrsig at the end of each profile if there are keys for that. */
async function withPolicies(
  sections: NewSection[],
  { stub, recipe, work }: { stub: PeImage; recipe: Recipe; work: Work },
): Promise<NewSection[]> {
  const { base, profiles } = splitProfiles(sections);
  const {
    keys: { policies },
    onPredictions,
  } = work;
  if (policies.length === 0 && onPredictions === undefined) return sections;
  if (!sections.some(({ name }) => name === ".linux"))
    throw new Failure(
      "Cannot predict PCR 11 without --linux=: the stub measures add-ons elsewhere, and a profile once it is joined",
    );
  const banks = recipe.banks?.length ? recipe.banks : BANKS;
  const inStub = stub.sections.map((section) => ({ name: section.name, content: sectionContent(stub, section) }));
  const groups = profiles.length > 0 ? profiles : [[]];
  const measured = await measureProfiles(
    groups.map((own) => [own, base, inStub]),
    { names: namesMeasuredBy(stub), banks },
  );
  const phases = policies.flatMap(({ phases }) => phases);
  for (const boot of measured.flat()) onPredictions?.(predict(boot, { phases, banks }));
  if (policies.length === 0) return sections;
  const signed = groups.flatMap((own, index) => [
    ...own,
    { name: ".pcrsig", content: [signPolicies(measured[index] ?? [], { keys: policies, banks })] },
  ]);
  const { base: checkedBase, profiles: checked } = splitProfiles([...base, ...signed]);
  return [...checkedBase, ...checked.flat()];
}

async function buildContent(recipe: Recipe, work: Work): Promise<Content> {
  const { keys, open, report } = work;
  const stub = readPeImage(open(stubPath(recipe)));
  const kernel = await prepareKernel(recipe, work);
  const sections = await recipeSections(recipe, { stub, kernel, publicKey: keys.embedded, open, report });
  // Firmware that is promised NX would protect memory in a way that an older kernel does not survive.
  const allowsNx = kernel?.image === undefined || (kernel.image.dllFlags & NX_COMPATIBLE) !== 0;
  return addSections(stub, await withPolicies(sections, { stub, recipe, work }), { allowsNx });
}

export async function buildImage(recipe: Recipe, options: BuildOptions): Promise<void> {
  using files = new DisposableStack();
  const { loader, output } = options;
  const keys = loader === undefined ? NO_KEYS : (await import("./keys.ts")).loadRecipeKeys(recipe, { loader, files });
  const states = new Map<Descriptor, unknown>();
  const stateOf = (file: Descriptor): unknown => [fstat(file).size, fstat(file).modified];
  function open(path: string): Descriptor {
    const file = files.use(openRereadable(path));
    states.set(file, stateOf(file));
    return file;
  }
  const content = await buildContent(recipe, { ...options, keys, files, open });
  // The inputs are read for the signatures, and again for the image.
  function check(): void {
    const changed = [...states].find(([file, state]) => !Bun.deepEquals(stateOf(file), state))?.[0];
    if (changed !== undefined) throw new Failure(`Cannot build ${output}: ${changed.path} changed meanwhile`);
  }
  const signed = (): Content => keys.sign?.({ path: output, content }) ?? content;
  // pesign makes a whole new file; our own signature only changes the headers and is added at the end.
  if (recipe.secureBootKey === undefined) saveContent(output, signed(), { check });
  else saveContent(output, content, { amend: signed, check });
}
