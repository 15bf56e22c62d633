import { O_EXCL, O_RDWR, O_TMPFILE } from "../../native/libc/abi.ts";
import { Descriptor, duplicate, getEnv, open, SystemError } from "../../native/libc/mod.ts";

/** A file with no name, which is gone however the process ends. `purpose` stands for it in messages. */
export function namelessFile(purpose: string): Descriptor {
  let problem: SystemError | undefined;
  for (const directory of [getEnv("TMPDIR") || "/var/tmp", "/tmp", "/run", "/dev/shm"]) {
    try {
      using file = open(directory, O_TMPFILE | O_RDWR | O_EXCL, { mode: 0o600 });
      return new Descriptor(duplicate(file).fd, purpose);
    } catch (error) {
      if (!(error instanceof SystemError)) throw error;
      problem ??= new SystemError(error.errno, `make ${purpose} in`, directory);
    }
  }
  throw problem;
}
