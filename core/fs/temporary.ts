import { EISDIR, EOPNOTSUPP, O_CREAT, O_EXCL, O_RDWR, O_TMPFILE } from "../../native/libc/abi.ts";
import {
  Descriptor,
  duplicate,
  getEnv,
  ignoring,
  open,
  randomBytes,
  SystemError,
  unlink,
} from "../../native/libc/mod.ts";

const mode = 0o600;

/** Before Linux 3.11, and on some file systems, it has a name for a moment. */
function createAndUnlink(directory: string): Descriptor {
  const path = `${directory}/.#sdbox-${randomBytes(8).toString("hex")}`;
  const file = open(path, O_CREAT | O_RDWR | O_EXCL, { mode });
  unlink(path);
  return file;
}

/** A file with no name, which is gone however the process ends. `purpose` stands for it in messages. */
export function namelessFile(purpose: string): Descriptor {
  let problem: SystemError | undefined;
  for (const directory of [getEnv("TMPDIR") || "/var/tmp", "/tmp", "/run", "/dev/shm"]) {
    try {
      using file =
        ignoring([EISDIR, EOPNOTSUPP], () => open(directory, O_TMPFILE | O_RDWR | O_EXCL, { mode })) ??
        createAndUnlink(directory);
      return new Descriptor(duplicate(file).fd, purpose);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      problem ??= new SystemError(error.errno, `make ${purpose} in`, directory);
    }
  }
  throw problem;
}
