import { generateKeyPairSync } from "node:crypto";
import { selfSignedCertificate } from "../../core/crypto/certificate.ts";
import { keyInMemory, type SigningKey } from "../../core/crypto/signing-key.ts";
import { absolutePath } from "../../core/fs/path.ts";
import { writeFileAtomically } from "../../core/fs/write.ts";
import { base64Secret } from "../../core/password/secret-text.ts";
import type { Recipe } from "../../core/uki/recipe.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { type Descriptor, ignoring, kernelIdentity, stat, unlink, writeAll } from "../../native/libc/mod.ts";
import { takeSecret } from "../../native/libc/secrets/secrets.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { withSecrets } from "../shared/prompt/mod.ts";

/** The size that every TPM and every firmware takes. */
const KEY_BITS = 2048;
const PEM_LINE = 64;

interface Pair {
  purpose: string;
  privatePath: string;
  publicPath: string | undefined;
  publicPart(key: SigningKey): string;
}

function pairsOf({ secureBootKey, secureBootCertificate, validityDays = 3650, pcrSignings }: Recipe): Pair[] {
  const about = { name: `SecureBoot signing key on host ${kernelIdentity().hostname}`, days: validityDays };
  const forPcrs = pcrSignings.map(
    ({ privateKey = "", publicKey }): Pair => ({
      purpose: "PCR signing",
      privatePath: privateKey,
      publicPath: publicKey,
      publicPart: (key) => key.publicKey.export({ type: "spki", format: "pem" }).toString(),
    }),
  );
  if (secureBootKey === undefined) return forPcrs;
  const publicPart = (key: SigningKey): string => selfSignedCertificate(key, about).toString();
  return [
    { purpose: "Secure Boot", privatePath: secureBootKey, publicPath: secureBootCertificate, publicPart },
    ...forPcrs,
  ];
}

/** In pieces, since a string could not be wiped. */
function writePrivateKey(file: Descriptor, der: Buffer): void {
  const text = base64Secret(takeSecret(der));
  writeAll(file, "-----BEGIN RSA PRIVATE KEY-----\n");
  for (let at = 0; at < text.length; at += PEM_LINE) {
    writeAll(file, text.subarray(at, at + PEM_LINE));
    writeAll(file, "\n");
  }
  writeAll(file, "-----END RSA PRIVATE KEY-----\n");
}

function makePair({ purpose, privatePath, publicPath, publicPart }: Pair, made: string[]): void {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: KEY_BITS });
  writeFileAtomically(
    privatePath,
    (file) => writePrivateKey(file, privateKey.export({ type: "pkcs1", format: "der" })),
    { mode: 0o600 },
  );
  made.push(privatePath);
  if (publicPath !== undefined) {
    writeFileAtomically(publicPath, publicPart(keyInMemory(privateKey, privatePath)));
    made.push(publicPath);
  }
  log.info(`Wrote ${[privatePath, publicPath ?? []].flat().join(" and ")} for ${purpose}`);
}

/** Makes all the files or none, and replaces nothing. */
export async function genkey(recipe: Recipe): Promise<void> {
  if ((recipe.engine ?? recipe.provider ?? recipe.certificateProvider) !== undefined)
    throw new UsageError("genkey makes files; for a key in an engine or a provider, use that one's own tools");
  const pairs = pairsOf(recipe);
  if (pairs.length === 0)
    throw new UsageError("Name the keys to make: --secureboot-private-key= or --pcr-private-key=");
  const paths = pairs
    .flatMap(({ privatePath, publicPath }) => [privatePath, publicPath ?? []].flat())
    .map(absolutePath);
  for (const [index, path] of paths.entries()) {
    if (paths.indexOf(path) < index) throw new UsageError(`Cannot make ${path}: it is named twice`);
    if (ignoring([ENOENT], () => stat(path, { follow: false }))) throw new Failure(`Cannot make ${path}: it exists`);
  }
  await withSecrets(async () => {
    const made: string[] = [];
    try {
      for (const pair of pairs) makePair(pair, made);
    } catch (error) {
      for (const path of made) unlink(path);
      throw error;
    }
    return 0;
  });
}
