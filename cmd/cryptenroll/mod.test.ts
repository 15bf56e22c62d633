import { expect, test } from "bun:test";
import { sdbox } from "../../testdata/rig/run.ts";

test.each([
  ["--password --recovery-key v", "more than one key"],
  ["--tpm2-device=auto --tpm2-device-key=k v", "more than one key"],
  ["--unlock-key-file=a --unlock-tpm2-device=auto v", "more than one --unlock"],
  ["--fido2-device=auto --unlock-fido2-device=/dev/x v", "Cannot tell two security keys apart"],
  ["--wipe-slot=32 v", "Cannot use '32' for --wipe-slot"],
  ["--wipe-slot=1", "without the device being named"],
  ["--tpm2-pcrs=7:sha256=00 v", "for --tpm2-pcrs"],
  ["--tpm2-seal-key-handle=0x01000001 v", "a handle from 0x80000000"],
  ["--pkcs11-token-uri=card v", "a pkcs11: URI"],
  ["a b", "only one device"],
])("%s", (line, message) => {
  const { status, stdout, stderr } = sdbox(["systemd-cryptenroll", ...line.split(" ")]);
  expect([status, stdout, stderr.split("\n")]).toEqual([1, "", [expect.stringContaining(message), ""]]);
});
