// The keys that a recipe names.

import { Failure } from "../../native/failure.ts";
import { F_OK, O_RDONLY } from "../../native/libc/abi.ts";
import { canAccess, type Descriptor, open } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { readPublicKey } from "../crypto/pem.ts";
import { loadSigner } from "../crypto/signer.ts";
import type { KeyLoader, KeyName, KeySource } from "../crypto/signing-key.ts";
import { temporaryDirectory } from "../fs/temporary-directory.ts";
import { type PolicyKey, pairPolicyKey } from "../measure/policy-key.ts";
import { type PeFile, signImage } from "../pe/authenticode.ts";
import { type Content, saveContent, wholeFile } from "../pe/content.ts";
import type { Recipe, TextOrFile } from "./recipe.ts";

export interface RecipeKeys {
  policies: { key: PolicyKey; phases: string[] }[];
  /** What goes into .pcrpkey unless the recipe says: the public key, if there is exactly one. */
  embedded: TextOrFile | undefined;
  /** Signs for Secure Boot, if the recipe does. */
  sign: ((file: PeFile) => Content) | undefined;
}

const provided = (name: string | undefined): KeySource | undefined =>
  name === undefined ? undefined : { kind: "provider", name };

function keyName({ engine, provider }: Recipe, name: string): KeyName {
  return { name, source: engine === undefined ? provided(provider) : { kind: "engine", name: engine } };
}

function signWithPesign(
  file: PeFile,
  { certificateDirectory = "/etc/pki/pesign", certificateName = "", tools }: Recipe,
): Descriptor {
  using directory = temporaryDirectory("ukify.");
  const [input, output] = [`${directory.path}/unsigned`, `${directory.path}/signed`];
  saveContent(input, file.content);
  const program = tools.map((tool) => `${tool}/pesign`).find((path) => canAccess(path, F_OK)) ?? "pesign";
  const command = [program, "-s", "--force", "-n", certificateDirectory, "-c", certificateName];
  if (spawn([...command, "-i", input, "-o", output]).wait().status !== 0)
    throw new Failure(`Cannot sign ${file.path}: ${program} failed`);
  return open(output, O_RDONLY);
}

/** What `sign` returns may be read while `files` are open. */
export function loadRecipeKeys(
  recipe: Recipe,
  { loader, files }: { loader: KeyLoader; files: DisposableStack },
): RecipeKeys {
  const certificateName = (name: string): KeyName => ({ name, source: provided(recipe.certificateProvider) });
  // Where the private keys are not files, certificates stand for the public ones.
  const usesCertificates = (recipe.engine ?? recipe.provider ?? recipe.certificateProvider) !== undefined;
  const pairs = recipe.pcrSignings.map(({ privateKey = "", publicKey: name, phases = [] }) => {
    const read = (name: string) =>
      usesCertificates ? loader.certificate(certificateName(name)).publicKey : readPublicKey(name);
    const announced = name === undefined ? undefined : { name, publicKey: read(name) };
    const key = loader.privateKey(keyName(recipe, privateKey));
    const text = key.publicKey.export({ type: "spki", format: "pem" }).toString();
    return {
      key: pairPolicyKey(key, announced),
      phases,
      pem: name === undefined || usesCertificates ? { text } : { path: name },
    };
  });
  const keys = { policies: pairs, embedded: pairs.length === 1 ? pairs[0]?.pem : undefined };

  const { secureBootKey, secureBootCertificate = "" } = recipe;
  if (recipe.certificateName !== undefined)
    return { ...keys, sign: (file) => wholeFile(files.use(signWithPesign(file, recipe))) };
  if (secureBootKey === undefined) return { ...keys, sign: undefined };
  const signer = loadSigner(loader, {
    key: keyName(recipe, secureBootKey),
    certificate: certificateName(secureBootCertificate),
  });
  return { ...keys, sign: (file) => signImage(file, signer) };
}
