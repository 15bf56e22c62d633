// The host key: a file that only root reads, with an ID derived from the machine ID and then the secret.

import { Failure } from "../../native/failure.ts";
import * as abi from "../../native/libc/abi.ts";
import {
  type Descriptor,
  effectiveUserId,
  fstat,
  getEnv,
  ignoring,
  lock,
  open,
  randomBytes,
  rename,
  reopen,
  writeAll,
} from "../../native/libc/mod.ts";
import { changeMode } from "../../native/libc/permissions.ts";
import { keepOldContentsFromLingering } from "../fs/medium.ts";
import { absolutePath, baseName, parentPath } from "../fs/path.ts";
import { resolvePath } from "../fs/resolve.ts";
import { writeFileAtomically } from "../fs/write.ts";
import { randomSecret, readSecret } from "../password/secret-text.ts";
import { appSpecificId } from "../system/derived-id.ts";
import { machineId } from "../system/identity.ts";

const APPLICATION = "d3acecba0dad4cdfb8c9381528936c58";
const ID_BYTES = 16;
const SECRET_BYTES = 4096;
const MODE = 0o400;

export const hostKeyPath = (): string =>
  absolutePath(getEnv("SYSTEMD_CREDENTIAL_SECRET") || "/var/lib/systemd/credential.secret");

export function requireMachineId(): string {
  const id = machineId();
  if (id === undefined) throw new Failure("the host key belongs to a machine ID, and /etc/machine-id holds none");
  return id;
}

const ownerId = (): Buffer => Buffer.from(appSpecificId(requireMachineId(), APPLICATION), "hex");

function readKeyFile(path: string): { secret: Buffer; isOurs: boolean } | undefined {
  using file = ignoring([abi.ENOENT], () => open(path, abi.O_RDONLY | abi.O_NOFOLLOW | abi.O_NONBLOCK));
  if (file === undefined) return undefined;
  const { type, links, mode, uid, size } = fstat(file);
  const refuse = (reason: string): Failure => new Failure(`the host key ${path} ${reason}`);
  if (type !== "file") throw refuse("is not a regular file");
  if (links > 1) throw refuse("has more than one hard link");
  if (mode !== MODE) throw refuse(`has mode ${mode.toString(8).padStart(4, "0")}, and must have 0400`);
  if (uid !== 0 && uid !== effectiveUserId()) throw refuse(`belongs to user ${uid}`);
  if (size <= ID_BYTES) throw refuse("is cut short");
  const contents = readSecret(file);
  return { secret: contents.subarray(ID_BYTES), isOurs: contents.subarray(0, ID_BYTES).equals(ownerId()) };
}

export function readHostKey(): Buffer {
  const path = hostKeyPath();
  const key = readKeyFile(path);
  if (key === undefined) throw new Failure(`it needs the host key, and ${path} does not exist`);
  if (!key.isOurs) throw new Failure(`the host key ${path} was made under another machine ID`);
  return key.secret;
}

/** Creates it if it is missing. */
export function openKeyDirectory(): Descriptor {
  using directory = resolvePath(parentPath(hostKeyPath()), { createDirectories: 0o755 });
  return reopen(directory.file, abi.O_RDONLY | abi.O_DIRECTORY);
}

/** Makes the key if there is none, or if it came with an image that was copied from another machine. */
export function ensureHostKey(warn: (message: string) => void): Buffer {
  const path = hostKeyPath();
  const known = readKeyFile(path);
  if (known?.isOurs) return known.secret;
  const id = ownerId();
  using directory = openKeyDirectory();
  lock(directory, abi.LOCK_EX);
  const found = readKeyFile(path);
  if (found?.isOurs) return found.secret;
  if (found !== undefined) {
    const kept = `${path}.${randomBytes(4).toString("hex")}~`;
    rename(path, kept);
    warn(`The host key was made under another machine ID; it is now ${kept}, and a new one takes its place`);
  }
  const secret = randomSecret(SECRET_BYTES);
  const fill = (file: Descriptor): void => {
    changeMode(file, MODE);
    keepOldContentsFromLingering(file);
    for (const bytes of [id, secret]) writeAll(file, bytes);
  };
  writeFileAtomically(baseName(path), fill, { at: directory, mode: MODE });
  return secret;
}
