// Every kind of key that a credential can have, and a machine on which all of them work.

import { startMockMachine } from "../rig/mock-machine.ts";

export const HOST_KEY = "etc/credential.secret";

/** The options of `encrypt`; a signed policy also needs --tpm2-public-key=. */
export const KINDS: readonly string[] = [
  "--with-key=null",
  "--with-key=host",
  "--with-key=host --uid=alice",
  "--with-key=tpm2",
  "--with-key=tpm2 --tpm2-pcrs=",
  "--with-key=tpm2-with-public-key",
  "--with-key=host+tpm2 --tpm2-pcrs=7+14",
  "--with-key=host+tpm2 --uid=alice",
  "--with-key=host+tpm2-with-public-key",
  "--with-key=host+tpm2-with-public-key --uid=alice",
];

export const MEASURED_PCRS = [7, 11, 14];

export const environmentFor = (device: string): Record<string, string> => ({
  SYSTEMD_CREDENTIAL_SECRET: `/${HOST_KEY}`,
  SYSTEMD_TPM2_DEVICE: device,
});

export const encryptArguments = (kind: string, publicKey: string): string[] => [
  ...["systemd-creds", "encrypt", "--name=token", ...kind.split(" "), "-", "-"],
  ...(kind.includes("public-key") ? [`--tpm2-public-key=${publicKey}`] : []),
];

export const decryptArguments = (kind: string, signature: string): string[] => [
  ...["systemd-creds", "decrypt", "--name=token", `--tpm2-signature=${signature}`, "-"],
  ...(kind.match(/--uid=\w+/) ?? []),
];

export const startMachine = () => startMockMachine({ realProc: true });
