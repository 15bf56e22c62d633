import { ROOT_KEY_HANDLE } from "../../core/tpm/sealing/seal.ts";
import { openTpm } from "../../core/tpm/tpm.ts";
import { Failure } from "../../native/failure.ts";
import { STDOUT } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { objectAt } from "../../native/tss2/objects.ts";
import { UsageError } from "../shared/exit.ts";
import { print } from "../shared/output/stdout.ts";

/** As a TPM2B_PUBLIC, which `systemd-cryptenroll --tpm2-device-key=` takes. */
export function srk(): number {
  if (isTerminal(STDOUT)) throw new UsageError("The key is binary; redirect standard output to a file");
  using tpm = openTpm();
  const key = objectAt(tpm, ROOT_KEY_HANDLE);
  if (key === undefined)
    throw new Failure("The TPM has no storage root key yet; the first enrolment with it makes one");
  print(key.publicArea);
  return 0;
}
