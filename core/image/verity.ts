// Where the root hash of an image comes from: the options, the files beside the image, or the image itself.

import * as v from "valibot";
import { Failure } from "../../native/failure.ts";
import { ENOENT, EOPNOTSUPP, F_OK } from "../../native/libc/abi.ts";
import { getXattr } from "../../native/libc/files/attributes.ts";
import { canAccess, type Descriptor, fstat, ignoring, readAt } from "../../native/libc/mod.ts";
import { readFile } from "../fs/read.ts";
import { getEnvBoolean } from "../text/boolean.ts";
import { decodeConfigText } from "../text/config-text.ts";
import { parseJson } from "../text/json-schema.ts";
import type { Candidate } from "./partitions.ts";
import { parseRootHash, type SystemRole } from "./types.ts";

export const LARGEST_SIGNATURE = 4 * 1024 * 1024;

export interface RootHash {
  hash?: Buffer | undefined;
  /** PKCS #7, of the hash in hexadecimal. */
  signature?: Buffer | undefined;
  /** Of the hash, for messages. */
  origin?: string | undefined;
  /** The user asked for this hash, where otherwise it was only found. */
  isDemanded?: boolean;
}

export interface VeritySettings extends Record<SystemRole, RootHash> {
  /** The file with the hash tree of a bare file system. */
  tree?: string | undefined;
}

const SignaturePartition = v.object({
  rootHash: v.pipe(v.string(), v.transform(parseRootHash), v.instance(Buffer, "expected a root hash")),
  signature: v.pipe(v.string(), v.base64("expected Base64")),
});

function hashIn(bytes: Buffer | undefined, origin: string): RootHash | undefined {
  if (bytes === undefined) return undefined;
  const hash = parseRootHash(decodeConfigText(bytes, origin).trim());
  if (hash === undefined)
    throw new Failure(`Cannot read ${origin}: expected a root hash, 32 or more hexadecimal digits`);
  return { hash, origin };
}

/** `given`, completed from the image's extended attributes and from IMAGE.roothash and the like. */
export function withSidecars(image: Descriptor, given: VeritySettings = { root: {}, usr: {} }): VeritySettings {
  if (fstat(image).type !== "file" || getEnvBoolean("SYSTEMD_DISSECT_VERITY_SIDECAR") === false) return given;
  const stem = image.path.replace(/\.raw$/, "");
  const read = (path: string): Buffer | undefined =>
    ignoring([ENOENT], () => readFile(path, { limit: LARGEST_SIGNATURE }));
  const complete = (role: SystemRole): RootHash => {
    const [attribute, path] = [`user.verity.${role}hash`, `${stem}.${role}hash`];
    const found = given[role].hash
      ? given[role]
      : (hashIn(
          ignoring([EOPNOTSUPP], () => getXattr(image, attribute)),
          `the attribute ${attribute}`,
        ) ?? hashIn(read(path), path));
    return { ...found, signature: given[role].signature ?? (found && read(`${path}.p7s`)) };
  };
  const tree = given.tree ?? [`${stem}.verity`].find((path) => canAccess(path, F_OK));
  return { root: complete("root"), usr: complete("usr"), tree };
}

/** `known`, completed from a signature partition, which must agree with it. */
export function withEmbedded(
  known: RootHash,
  { image, partition }: { image: Descriptor; partition: Candidate | undefined },
): RootHash {
  const isComplete = known.hash !== undefined && known.signature !== undefined;
  if (partition === undefined || isComplete || getEnvBoolean("SYSTEMD_DISSECT_VERITY_EMBEDDED") === false) return known;
  const place = `partition ${partition.number} of ${image.path}`;
  const bytes = Buffer.alloc(Math.min(partition.size, LARGEST_SIGNATURE));
  readAt(image, bytes, partition.offset);
  const end = bytes.indexOf(0);
  const { rootHash, signature } = parseJson(bytes.toString("utf8", 0, end < 0 ? bytes.length : end), {
    schema: SignaturePartition,
    place,
  });
  if (known.hash?.equals(rootHash) === false)
    throw new Failure(`Cannot use ${place}: it signs another root hash than ${known.origin}`);
  return {
    hash: rootHash,
    origin: known.origin ?? `partition ${partition.number}`,
    signature: known.signature ?? Buffer.from(signature, "base64"),
  };
}
