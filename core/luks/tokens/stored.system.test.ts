// What was once written to a disk must open for ever.

import { expect, test } from "bun:test";
import { createPrivateKey } from "node:crypto";
import { writeFileSync } from "node:fs";
import { plugInSecurityKey } from "../../../testdata/luks/security-key.ts";
import { CARD_PIN, makeSmartCard } from "../../../testdata/luks/smart-card.ts";
import stored from "../../../testdata/luks/stored-tokens.json";
import { extend } from "../../../testdata/luks/tpm.ts";
import { addPassphrase, makeVolume, secretFile, setToken, verify } from "../../../testdata/luks/volumes.ts";
import { scratchDirectory } from "../../../testdata/rig/scratch.ts";
import { startSoftwareTpm } from "../../../testdata/rig/swtpm.ts";

test("each stored token opens its slot", async () => {
  const state = scratchDirectory();
  writeFileSync(`${state}/tpm2-00.permall`, Buffer.from(stored.tpmState, "base64"));
  await using tpm = await startSoftwareTpm({ state });
  await using key = await plugInSecurityKey({ seed: "stored", pin: CARD_PIN });
  extend(tpm.device, 7, 11, 14);
  const keys = Object.entries(stored.cardKeys).map(([label, jwk]) => [
    label,
    createPrivateKey({ key: jwk, format: "jwk" }),
  ]);
  const env = { ...makeSmartCard(Object.fromEntries(keys)).env, PIN: CARD_PIN };
  const options = `tpm2-device=${tpm.device},tpm2-signature=${secretFile(stored.signature)},fido2-device=${key.path},headless`;
  const openers = stored.slots.map(({ passphrase, token }) => {
    const volume = makeVolume();
    addPassphrase(volume, passphrase);
    setToken(volume, 0, { ...token, keyslots: ["1"] });
    return () =>
      verify([volume, "-", options], {
        env: { ...env, ...(token.type === "systemd-recovery" && { PASSWORD: passphrase }) },
      });
  });
  for (const open of openers) expect(open().stdout).toMatch(/^Unlocked slot 1 with .*token 0/);
  extend(tpm.device, 14);
  expect(openers[0]().stderr).toContain("): PCR 14 (shim-policy) has changed");
});
