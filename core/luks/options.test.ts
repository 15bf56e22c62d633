import { expect, test } from "bun:test";
import fc from "fast-check";
import { defaultOptions, parseVolumeOptions } from "./options.ts";

test.each([
  ["readonly,allow-discards", { flags: 9 }],
  ["header=h.img:LABEL=keys", { header: "h.img:LABEL=keys" }],
  ["luks,swap", { type: "plain", format: "swap" }],
  ["tmp=xfs,luks", { type: "luks", format: "xfs" }],
  [
    "tcrypt,header=/h,tcrypt-keyfile=/a,tcrypt-keyfile=/b",
    { type: "tcrypt", header: "/h", tcrypt: { keyFiles: ["/a", "/b"] } },
  ],
  ["timeout=2min,token-timeout=0,tries=0", { timeout: 120e6, tokenTimeout: Number.POSITIVE_INFINITY, tries: 0 }],
  [
    "headless,try-empty-password=no,password-cache=read-only,password-echo=0",
    { headless: true, cache: "read-only", echo: "no" },
  ],
  ["tpm2-pcrs=1,tpm2-pcrs=,tpm2-pcrs=7+debug", { tpm2: { pcrs: [7, 16] } }],
  ["tpm2-measure-pcr=yes,tpm2-measure-bank=SHA256:sha1", { measurePcr: 15, measureBanks: ["sha256", "sha1"] }],
  ["tpm2-measure-pcr=1", { measurePcr: 1 }],
  ["link-volume-key=ring::%logon:a:b", { linkVolumeKey: { keyring: "%:ring", type: "logon", description: "a:b" } }],
  ["fido2-cid=AAEC", { fido2: { device: "auto", credential: Buffer.of(0, 1, 2) } }],
  ["initramfs,noearly,loud,quiet,tcrypt,veracrypt", { type: "tcrypt", tcrypt: { flags: 17 } }],
  [
    "keyscript=decrypt_keyctl,check,checkargs=ext4",
    { scripts: { key: "decrypt_keyctl", check: "blkid", checkArgument: "ext4" } },
  ],
  ["fvault2", { type: "fvault2" }],
  ["none,,_netdev,x-initrd.attach,noauto,nofail", { noAuto: true, noFail: true }],
])("%s", (list, options) => {
  expect(parseVolumeOptions(list)).toMatchObject({ options, problems: [] });
});

test.each([
  ["password-cache=maybe", "yes, no or read-only"],
  ["password-echo=stars", "yes, no or masked"],
  ["tpm2-measure-pcr=all", "yes, no or the number of a PCR"],
])("%s is told every valid value", (option, values) => {
  expect(parseVolumeOptions(option).problems).toEqual([`Ignoring the option '${option}': expected ${values}`]);
});

test.each([
  "size=7",
  "tries=x",
  "header=relative",
  "discard=no",
  "toString",
  "tpm2-pcrs=24",
  "tpm2-pcrlock=relative",
  "offset=-1",
])("%s is reported and changes nothing", (option) => {
  expect(parseVolumeOptions(option)).toEqual({
    options: defaultOptions(),
    problems: [expect.stringContaining(`'${option}'`)],
  });
});

test("any value survives escaping, and no text makes the parser throw", () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), fc.string(), (value, noise) => {
      const { options } = parseVolumeOptions(`cipher=${value.replace(/[,\\]/g, "\\$&")},${noise}`);
      expect(options.plain.cipher).toBe(value);
    }),
  );
});
