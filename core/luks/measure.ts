// tpm2-measure-pcr=: ties later secrets to this very volume, by extending a PCR with an HMAC under its key.

import { encodeBytes } from "../../native/bytes.ts";
import { measure } from "../tpm/measurement.ts";
import { banksToExtend, openTpm } from "../tpm/tpm.ts";
import type { Volume } from "./volume.ts";

export { stubMeasured } from "../tpm/support.ts";

/** The colon separates the fields. */
function escapeName(name: string): string {
  const escaped = (byte: string): string => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return encodeBytes(name)
    .toString("latin1")
    .replace(/[^ -~]|[\\:]/g, escaped);
}

export function measureVolumeKey({ volumeKey, device, setup }: Volume): void {
  const { measurePcr: pcr, measureBanks, tpm2 } = setup.options;
  if (volumeKey === undefined || pcr === undefined) return;
  using tpm = openTpm(tpm2.device);
  const description = `cryptsetup:${escapeName(setup.name ?? "")}:${device.uuid ?? ""}`;
  const digests = (measureBanks.length > 0 ? measureBanks : banksToExtend(tpm, pcr)).map((bank) => ({
    bank,
    digest: new Bun.CryptoHasher(bank, volumeKey).update(description).digest(),
  }));
  const { logFailure } = measure(tpm, { pcr, digests, eventType: "volume-key", description });
  if (logFailure !== undefined) throw logFailure;
}
