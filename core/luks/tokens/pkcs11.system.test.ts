import { expect, test } from "bun:test";
import { constants, generateKeyPairSync, publicEncrypt } from "node:crypto";
import { CARD_PIN, makeSmartCard, newKeys, writeObject } from "../../../testdata/luks/smart-card.ts";
import {
  addPassphrase,
  enroll,
  makeVolume,
  mustEnroll,
  PASSPHRASE,
  realEnroll,
  secretFile,
  slotsOf,
  tokensIn,
  verify,
} from "../../../testdata/luks/volumes.ts";
import { mustRun } from "../../../testdata/rig/run.ts";

const keys = newKeys();
const env = { ...makeSmartCard(keys).env, PIN: CARD_PIN };
const open = (volume, variables = env) =>
  verify([volume, "-", "pkcs11-uri=auto,headless,token-timeout=1ms"], { env: variables });

test.each(["object=rsa", "id=%02;type=public"])("%s: our token and systemd's open, and name the same key", (object) => {
  const [ours, theirs] = [enroll, realEnroll].map((by) => {
    const volume = makeVolume();
    mustEnroll([volume, `--pkcs11-token-uri=pkcs11:token=card;${object}`], { by, env });
    expect(open(volume).stdout).toBe("Unlocked slot 1 with token 0 (systemd-pkcs11)\n");
    return tokensIn(volume)[0];
  });
  expect(ours["pkcs11-key"]).toHaveLength(theirs["pkcs11-key"].length);
  expect(theirs["pkcs11-uri"]).toStartWith(ours["pkcs11-uri"]);
});

test.each(["P-384", "P-521"])("a key on %s opens, whoever enrolled it", (namedCurve) => {
  const card = { ...makeSmartCard({ ec: generateKeyPairSync("ec", { namedCurve }).privateKey }).env, PIN: CARD_PIN };
  for (const by of [enroll, realEnroll]) {
    const volume = makeVolume();
    mustEnroll([volume, "--pkcs11-token-uri=pkcs11:token=card"], { by, env: card });
    expect(open(volume, card).status).toBe(0);
  }
});

test("auto finds the only token, and a certificate stands in for the public key", () => {
  const card = { ...makeSmartCard({ rsa: keys.rsa }).env, PIN: CARD_PIN };
  const pem = secretFile(keys.rsa.export({ type: "pkcs8", format: "pem" }));
  mustRun(["openssl", "req", "-x509", "-subj", "/CN=test", "-key", pem, "-outform", "DER", "-out", `${pem}.der`]);
  writeObject(card, ["cert", "-w", `${pem}.der`, "--id", "01"]);
  expect(enroll(["--pkcs11-token-uri=list"], { env: card }).stdout).toMatch(
    /^URI +LABEL +MANUFACTURER +MODEL\npkcs11:\S+;token=card +card /,
  );
  for (const uri of ["auto", "pkcs11:token=card;id=%01;type=cert"]) {
    const volume = makeVolume();
    mustEnroll([volume, `--pkcs11-token-uri=${uri}`], { env: card });
    expect(open(volume, card).status).toBe(0);
  }
});

test("an ambiguous URI, a wrong PIN and a missing card are each named", () => {
  const volume = makeVolume();
  const add = (uri, PIN) =>
    enroll([volume, `--pkcs11-token-uri=${uri}`], { env: { ...env, PIN, PASSWORD: PASSPHRASE } }).stderr;
  expect(add("pkcs11:token=card", CARD_PIN)).toContain("several keys match");
  expect(add("pkcs11:object=rsa", "000000")).toContain("Wrong PIN for security token 'card'");
  expect(add("pkcs11:token=other", CARD_PIN)).toContain("no PKCS#11 token that is present matches");
  expect(add("pkcs11:colour=red", CARD_PIN)).toContain("not a valid PKCS#11 URI");
  expect(slotsOf(volume)).toBe("0 password");
});

test("a key file holds the encrypted secret of a volume without tokens", () => {
  const [volume, secret] = [makeVolume("--type", "luks1"), Buffer.alloc(100, 7)];
  addPassphrase(volume, secret.toString("base64"));
  const file = secretFile(publicEncrypt({ key: keys.rsa, padding: constants.RSA_PKCS1_PADDING }, secret));
  expect(verify([volume, file, "pkcs11-uri=pkcs11:object=rsa"], { env }).stdout).toContain(
    "slot 1 with the pkcs11 key",
  );
});
