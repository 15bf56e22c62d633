// Works out the word that the arguments stand for, and measures it.

import { isEfiBoot, listVariables } from "../../core/efi/variables.ts";
import { hash } from "../../core/tpm/banks.ts";
import { type Measurement, measure } from "../../core/tpm/measurement.ts";
import { PCR_KERNEL_BOOT, PCR_SYSTEM_IDENTITY } from "../../core/tpm/pcrs.ts";
import { missingTpmSupport, stubMeasured } from "../../core/tpm/support.ts";
import { activeBanks, banksToExtend, openTpm } from "../../core/tpm/tpm.ts";
import { encodeBytes } from "../../native/bytes.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import type { Settings } from "./options.ts";

const LONGEST_DESCRIPTION = 1024;
const NAMED_ESCAPES = new Map([..."\x07\b\t\n\v\f\r\\\"'"].map((byte, index) => [byte, "abtnvfr\\\"'"[index]]));

interface Subject {
  word: string;
  eventType: Measurement["eventType"];
}

async function chooseSubject(operands: readonly string[], { machineId, fileSystem }: Settings): Promise<Subject> {
  if (operands.length + Number(machineId ?? false) + Number(fileSystem !== undefined) !== 1) {
    throw new UsageError("Expected exactly one thing to measure: a word, --machine-id or --file-system=");
  }
  const [word] = operands;
  if (word === "") throw new UsageError("Cannot measure an empty word");
  if (word !== undefined) return { word, eventType: "phase" };
  const { fileSystemWord, machineIdWord } = await import("../../core/tpm/identity.ts");
  if (fileSystem === undefined) return { word: machineIdWord(), eventType: "machine-id" };
  const identity = fileSystemWord(fileSystem);
  if (!identity.hasDevice) log.notice(`${fileSystem} is not on a single block device, so only its path is measured`);
  return { word: identity.word, eventType: "filesystem" };
}

/** The word as the event log has it: with C's escapes, and cut if it is long. */
function describe(word: Buffer): string {
  const escaped = (byte: string) => `\\${NAMED_ESCAPES.get(byte) ?? byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const text = word.toString("latin1", 0, LONGEST_DESCRIPTION).replace(/[^ -~]|[\\"']/g, escaped);
  return word.length > LONGEST_DESCRIPTION ? `${text}...` : text;
}

export function extend(bytes: Buffer, settings: Settings & Pick<Measurement, "pcr" | "eventType">): void {
  const { pcr, eventType } = settings;
  using tpm = openTpm(settings.device);
  const banks = settings.banks.length > 0 ? settings.banks : banksToExtend(tpm, pcr);
  // A TPM takes a digest for a bank that it does not keep without complaint.
  for (const bank of new Set(settings.banks).difference(new Set(activeBanks(tpm)))) {
    log.warn(`The TPM does not keep a ${bank} bank, so nothing is measured there`);
  }
  const description = describe(bytes);
  const digests = banks.map((bank) => ({ bank, digest: hash(bank, bytes) }));
  const { logFailure } = measure(tpm, { pcr, digests, eventType, description });
  log.info(`Measured '${description}' into PCR ${pcr} (${banks.join(", ")})`);
  if (logFailure !== undefined) log.warn(`The measurement is missing from the event log. ${logFailure.message}`);
}

/** An initrd of one's own making easily lacks the mount. */
function whyNoStub(): string {
  const isUnmounted = isEfiBoot() && listVariables().length === 0;
  return isUnmounted ? "efivarfs is not mounted" : "no stub measured the running kernel";
}

export async function measureSubject(operands: readonly string[], settings: Settings): Promise<number> {
  const { word, eventType } = await chooseSubject(operands, settings);
  const { pcr = eventType === "phase" ? PCR_KERNEL_BOOT : PCR_SYSTEM_IDENTITY } = settings;
  const missing = settings.graceful ? missingTpmSupport() : undefined;
  if (missing !== undefined) log.notice(`Nothing is measured: ${missing}`);
  else if (stubMeasured()) extend(encodeBytes(word), { ...settings, pcr, eventType });
  else log.info(`Nothing is measured: ${whyNoStub()}; SYSTEMD_FORCE_MEASURE=1 overrides this`);
  return 0;
}
