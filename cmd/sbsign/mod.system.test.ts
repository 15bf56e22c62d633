import { expect, test } from "bun:test";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { refusalOf } from "../../core/efi/trust.ts";
import { imageSignatures } from "../../core/pe/authenticode.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { CARD_PIN, makeSmartCard } from "../../testdata/luks/smart-card.ts";
import { efiProgram, guestKernel, writeFiles } from "../../testdata/rig/guest/mod.ts";
import { mustRun, run, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";
import { generateKeys, sameBytes, sectionsOf } from "../../testdata/uki/images.ts";
import { realHelperCommand } from "../../testdata/uki/real-ukify.ts";

const cwd = generateKeys();
const read = (name) => readFileSync(join(cwd, name));
const sh = (script, env = {}) => mustRun(["sh", "-ec", script], { cwd, env });
const LOADER = efiProgram("systemd-bootx64.efi");
const FILES = ["--private-key=sb.key", "--certificate=sb.crt"];
const EPOCH = { SOURCE_DATE_EPOCH: "1700000000" };
const UKIFY = [
  "ukify",
  "build",
  `--stub=${efiProgram("linuxx64.efi.stub")}`,
  `--linux=${LOADER}`,
  "--uname=1",
  "--output=uki.efi",
];

const sign = (args, options = {}) =>
  sdbox(["systemd-sbsign", "sign", "--output=ours.efi", ...args], { cwd, ...options });
const isVerified = (name, certificate = "sb.crt") =>
  run(["sbverify", `--cert=${certificate}`, name], { cwd }).status === 0;

writeFiles(cwd, {
  odd: Buffer.concat([readFileSync(LOADER), Buffer.from("abc")]),
  "pin/sbsign.private-key-pin": CARD_PIN,
});

test.each([LOADER, efiProgram("addonx64.efi.stub"), "odd", guestKernel().image])(
  "sbverify accepts %s, with the digest that 257 signs",
  (input) => {
    expect(sign([...FILES, input]).status).toBe(0);
    expect(isVerified("ours.efi")).toBe(true);
    mustRun([...realHelperCommand("systemd-sbsign"), "sign", ...FILES, "--output=real.efi", input], { cwd });
    const [ours, real] = ["ours.efi", "real.efi"].map((path) =>
      imageSignatures({ path, content: [read(path)] }).map(({ digest, signer }) => [digest, signer?.subject]),
    );
    expect(ours).toEqual(real);
  },
);

test("osslsigncode accepts the signature and the checksum", () => {
  sign([...FILES, LOADER]);
  const { status, stdout } = run(["osslsigncode", "verify", "-CAfile", "sb.crt", "-in", "ours.efi"], { cwd });
  expect(status, stdout).toBe(0);
  expect(stdout).not.toMatch(/invalid|mismatch/i);
});

test("a file can be signed in place, and keeps its earlier signature", () => {
  sh(`${SDBOX} ukify genkey --secureboot-private-key=second.key --secureboot-certificate=second.crt`);
  sign([...FILES, LOADER]);
  expect(isVerified("ours.efi", "second.crt")).toBe(false);
  sign(["--private-key=second.key", "--certificate=second.crt", "ours.efi"]);
  expect([isVerified("ours.efi"), isVerified("ours.efi", "second.crt")]).toEqual([true, true]);
});

test("a chain of certificates from sbsign is followed up to the one in db", () => {
  sh(`request="openssl req -x509 -newkey rsa:2048 -nodes"
    $request -subj /CN=Root -keyout root.key -out root.crt
    $request -subj /CN=Middle -keyout middle.key -out middle.crt -CA root.crt -CAkey root.key
    $request -subj /CN=Leaf -keyout leaf.key -out leaf.crt -CA middle.crt -CAkey middle.key
    sbsign --key leaf.key --cert leaf.crt --addcert middle.crt --output chained.efi ${LOADER}`);
  using file = open(join(cwd, "chained.efi"), O_RDONLY);
  const holding = (...names) => ({
    certificates: names.map((name) => new X509Certificate(read(name))),
    digests: new Set(),
  });
  const refusal = (allowed, forbidden = holding()) => refusalOf(file, { source: "db", allowed, forbidden });
  expect(refusal(holding("root.crt"))).toBeUndefined();
  expect(refusal(holding("sb.crt"))).toContain("signed by 'CN=Leaf'");
  expect(refusal(holding("root.crt"), holding("middle.crt"))).toContain("revoked");
});

test("an encrypted key, OpenSSL's file store and a smart card all sign as the plain key does", () => {
  const card = makeSmartCard({ key: createPrivateKey(read("sb.key")) });
  sh(`openssl pkcs8 -topk8 -in sb.key -out encrypted.key -passout pass:${CARD_PIN}`);
  sign([...FILES, "--output=expected.efi", LOADER], { env: EPOCH });
  const env = { ...EPOCH, ...card.env, PKCS11_MODULE_PATH: "/usr/lib/softhsm/libsofthsm2.so" };
  const stores = [
    ["--private-key=encrypted.key"],
    [
      "--private-key-source=provider:default",
      `--private-key=file:${cwd}/encrypted.key`,
      "--certificate-source=provider:default",
    ],
    ["--private-key-source=engine:pkcs11", "--private-key=pkcs11:token=card;object=key;type=private"],
  ];
  for (const store of stores) {
    const ways = [{ env, input: `${CARD_PIN}\n` }, { env: { ...env, CREDENTIALS_DIRECTORY: join(cwd, "pin") } }];
    for (const options of ways) {
      sh("rm -f ours.efi");
      const { status, stderr } = sign([...FILES, ...store, LOADER], options);
      expect(status, `${store}: ${stderr}`).toBe(0);
      expect(sameBytes(join(cwd, "ours.efi"), join(cwd, "expected.efi"))).toBe(true);
    }
    const { status, stderr } = sign([...FILES, ...store, LOADER], { env, input: "000000\n" });
    expect([status, stderr.includes("000000")], stderr).toEqual([1, false]);
  }
});

test("a key that never leaves a TPM signs for systemd-sbsign, systemd-measure and ukify", async () => {
  await using tpm = await startSoftwareTpm();
  const env = { TPM2OPENSSL_TCTI: tpm.device };
  const providers = "-provider tpm2 -provider default -propquery ?provider=tpm2";
  sh(
    `openssl genpkey ${providers} -algorithm RSA -out tpm.key; openssl req ${providers} -x509 -subj /CN=TPM -key tpm.key -out tpm.crt`,
    env,
  );
  const key = ["--private-key-source=provider:tpm2", "--private-key=tpm.key", "--certificate=tpm.crt"];
  const { status, stderr } = sign([...key, LOADER], { env });
  expect(status, stderr).toBe(0);
  expect(isVerified("ours.efi", "tpm.crt")).toBe(true);

  const forUkify = [
    "--signing-provider=tpm2",
    "--secureboot-private-key=tpm.key",
    "--secureboot-certificate=tpm.crt",
    "--pcr-private-key=tpm.key",
    "--pcr-public-key=tpm.crt",
  ];
  mustRun([SDBOX, ...UKIFY, ...forUkify, "--pcr-banks=sha256"], { cwd, env });
  const sections = new Map(sectionsOf(join(cwd, "uki.efi")));
  const signatures = mustRun([SDBOX, "systemd-measure", "sign", "--uki=uki.efi", "--bank=sha256", ...key], {
    cwd,
    env,
  });
  expect(isVerified("uki.efi", "tpm.crt")).toBe(true);
  expect(JSON.parse(sections.get(".pcrsig"))).toEqual(JSON.parse(signatures));
  expect(sections.get(".pcrpkey")).toBe(sh("openssl x509 -in tpm.crt -noout -pubkey"));
});

test("ukify signs through pesign", () => {
  sh(`mkdir nss; certutil -d nss -N --empty-password; openssl pkcs12 -export -inkey sb.key -in sb.crt -name own -passout pass: -out sb.p12
    pk12util -d nss -i sb.p12 -W ''`);
  mustRun(
    [SDBOX, ...UKIFY, "--signtool=pesign", "--secureboot-certificate-dir=nss", "--secureboot-certificate-name=own"],
    { cwd },
  );
  expect(isVerified("uki.efi")).toBe(true);
});

test.each([
  ["Cannot load the OpenSSL provider absent", ["--private-key-source=provider:absent", LOADER]],
  ["Cannot load the OpenSSL engine absent", ["--private-key-source=engine:absent", LOADER]],
  [
    "from sb.crt with the provider default: there is none",
    ["--private-key-source=provider:default", "--private-key=sb.crt", LOADER],
  ],
  [
    "from pkcs11:id=1?pin-value=... with",
    ["--private-key-source=provider:default", "--private-key=pkcs11:id=1?pin-value=1234", LOADER],
  ],
  ["it is not the key of sb.crt", ["--private-key=pcr1.key", LOADER]],
  ['it does not start with "MZ"', ["sb.crt"]],
  ["Expected sign and one file", []],
])("refuses in one line: %s", (cause, args) => {
  const { status, stderr } = sign([...FILES, ...args]);
  expect([status, stderr.split("\n").length], stderr).toEqual([1, 2]);
  expect(stderr).toContain(cause);
});
