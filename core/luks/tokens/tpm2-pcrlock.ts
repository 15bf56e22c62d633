// Finds the pcrlock policy of a token: systemd-pcrlock's file, or its copy in a credential on the ESP.

import * as v from "valibot";
import { Failure } from "../../../native/failure.ts";
import { EACCES, ENOENT, ENOTDIR } from "../../../native/libc/abi.ts";
import { ignoring, listDirectory } from "../../../native/libc/mod.ts";
import { decryptCredential } from "../../credentials/decrypt.ts";
import { passedStores, type Store, systemStores } from "../../credentials/store.ts";
import { joinPath } from "../../fs/path.ts";
import { readFile } from "../../fs/read.ts";
import { decodeConfigText } from "../../text/config-text.ts";
import { BANKS, DIGEST_SIZES } from "../../tpm/banks.ts";
import { decodeIndex, MOST_BRANCHES, type PcrLock } from "../../tpm/sealing/pcrlock.ts";
import { base64Bytes, hexBytes, pcrNumber, validated } from "./schema.ts";
import { findSystemFile, PCRLOCK_DIRECTORIES, PCRLOCK_FILE } from "./tpm2-files.ts";

const LARGEST_POLICY = 1024 * 1024;
/** Where the stub puts the ESP's credentials, and where they are once the ESP is mounted. */
const BOOT_CREDENTIALS = [
  "/.extra/global_credentials",
  "/.extra/credentials",
  ...["/efi", "/boot", "/boot/efi"].map((top) => `${top}/loader/credentials`),
];

const policySchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    pcrBank: v.picklist(BANKS),
    pcrValues: v.array(
      v.object({
        pcr: pcrNumber,
        values: v.pipe(v.array(hexBytes), v.maxLength(MOST_BRANCHES, `a TPM takes at most ${MOST_BRANCHES} values`)),
      }),
    ),
    nvHandle: base64Bytes,
  }),
);

export function parsePcrLock(bytes: Buffer, source: string): PcrLock {
  const { pcrBank: bank, pcrValues, nvHandle } = validated(policySchema, decodeConfigText(bytes, source), source);
  const listed = pcrValues.filter(({ values }) => values.length > 0).sort((a, b) => a.pcr - b.pcr);
  const odd = listed.find(({ values }) => values.some(({ length }) => length !== DIGEST_SIZES[bank]));
  if (odd !== undefined) throw new Failure(`Cannot read ${source}: a value of PCR ${odd.pcr} is no ${bank} digest`);
  const allowed = new Map(listed.map(({ pcr, values }) => [pcr, values]));
  return { source, bank, allowed, index: decodeIndex(nvHandle, `the nvHandle of ${source}`) };
}

interface Copy {
  path: string;
  read(): Buffer | Promise<Buffer>;
}

const plainFile = (path: string): Copy => ({ path, read: () => readFile(path, { limit: LARGEST_POLICY }) });

function credentialsIn({ path: directory, isEncrypted }: Store): Copy[] {
  const names = (ignoring([ENOENT, ENOTDIR, EACCES], () => listDirectory(directory)) ?? []).map(({ name }) => name);
  return names
    .filter((name) => /^pcrlock\./i.test(name))
    .sort()
    .map((name) => {
      const { path, read } = plainFile(joinPath(directory, name));
      // It has the null key: what vouches for the policy is the TPM's NV index.
      const decrypted = async () =>
        decryptCredential(await read(), { source: path, name: undefined, nullKey: "allow" });
      return { path, read: isEncrypted ? decrypted : read };
    });
}

function usualCopies(): Copy[] {
  const files = PCRLOCK_DIRECTORIES.flatMap((directory) => findSystemFile(PCRLOCK_FILE, [directory]) ?? []);
  const stores = [
    ...passedStores(),
    ...systemStores(),
    ...BOOT_CREDENTIALS.map((path) => ({ path, isEncrypted: true })),
  ];
  return [...files.map(plainFile), ...stores.flatMap(credentialsIn)];
}

/** Every copy that is for the token's NV `index`, which tokens of systemd 255 do not name. There is at least one. */
export async function findPcrLocks({
  path,
  index,
}: {
  path: string | undefined;
  index: Buffer | undefined;
}): Promise<PcrLock[]> {
  const wanted = index && decodeIndex(index, "the token's tpm2_pcrlock_nv").name;
  const found: PcrLock[] = [];
  const problems: string[] = [];
  for (const copy of path ? [plainFile(path)] : usualCopies()) {
    try {
      const lock = parsePcrLock(await copy.read(), copy.path);
      if (wanted === undefined || wanted.equals(lock.index.name)) found.push(lock);
      else problems.push(`${copy.path} is for another NV index`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      problems.push(error.message);
    }
  }
  if (found.length > 0) return found;
  const reason = problems.join("; ") || `there is no ${PCRLOCK_FILE} and no pcrlock credential`;
  throw new Failure(`it needs a pcrlock policy: ${reason}`);
}
