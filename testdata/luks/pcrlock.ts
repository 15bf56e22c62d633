// A pcrlock policy, made by the real systemd-pcrlock on a software TPM.

import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hash } from "../../core/tpm/banks.ts";
import { referenceCommand } from "../rig/reference.ts";
import { mustRun, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { fileWith } from "../tpm/files.ts";
import { isolated } from "./volumes.ts";

/** A firmware log that has only its header, which names SHA-256. */
const EMPTY_LOG = Buffer.concat([
  Buffer.from(`0000000003000000${"00".repeat(20)}21000000`, "hex"),
  Buffer.from("Spec ID Event03\0"),
  Buffer.from("0000000000020002010000000b00200000", "hex"),
]);

/** By PCR, the words of which one may have been measured. */
type Choices = Readonly<Record<number, readonly string[]>>;

export function pcrlockMachine(device: string) {
  const home = scratchDirectory();
  const [policy, esp] = [join(home, "pcrlock.json"), join(home, "esp")];
  mkdirSync(join(esp, "loader"), { recursive: true });
  const env = {
    SYSTEMD_TPM2_DEVICE: device,
    SYSTEMD_MEASURE_LOG_FIRMWARE: fileWith(EMPTY_LOG),
    SYSTEMD_MEASURE_LOG_USERSPACE: join(home, "user.log"),
    SYSTEMD_ESP_PATH: esp,
    SYSTEMD_RELAX_ESP_CHECKS: "1",
    SYSTEMD_FORCE_MEASURE: "1",
  };

  function measure(pcr: number, word: string): void {
    mustRun([SDBOX, "systemd-pcrextend", `--tpm2-device=${device}`, `--pcr=${pcr}`, "--bank=sha256", word], { env });
  }

  function makePolicy(choices: Choices): void {
    const components = scratchDirectory();
    for (const [pcr, words] of Object.entries(choices)) {
      const directory = join(components, `8${pcr.padStart(2, "0")}-words.pcrlock.d`);
      mkdirSync(directory);
      for (const word of words) {
        const digests = [{ hashAlg: "sha256", digest: hash("sha256", Buffer.from(word)).toHex() }];
        writeFileSync(join(directory, `${word}.pcrlock`), JSON.stringify({ records: [{ pcr: Number(pcr), digests }] }));
      }
    }
    const pcrs = Object.keys(choices).map((pcr) => `--pcr=${pcr}`);
    const places = [`--components=${components}`, "--location=900", `--policy=${policy}`, "--entry-token=literal:os"];
    mustRun(isolated([...referenceCommand("systemd-pcrlock"), "make-policy", ...pcrs, ...places], ["/var/lib"]), {
      env,
    });
  }

  return { policy, credential: join(esp, "loader/credentials/pcrlock.os.cred"), measure, makePolicy };
}
