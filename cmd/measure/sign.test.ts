import { expect, test } from "bun:test";
import { generateKeyPairSync, verify } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { run, SDBOX } from "../../testdata/rig/run.ts";
import { fileWith, keyFiles, PASSPHRASE, ukiWith } from "../../testdata/tpm/files.ts";

const [keys, otherKeys] = [keyFiles(), keyFiles(1024)];
const linux = `--linux=${fileWith("kernel")}`;

/** Without a terminal to ask on, even when the tests have one. */
const measure = (args, options = {}) => run(["setsid", "--wait", SDBOX, "systemd-measure", ...args], options);
const sign = (args, options = {}) => measure(["sign", linux, ...args], options);
const signatures = sign([`--private-key=${keys.pkcs8}`]).stdout;

test("signs each policy that policy-digest shows", () => {
  const policies = JSON.parse(measure(["policy-digest", linux, `--public-key=${keys.public}`]).stdout);
  const signed = JSON.parse(signatures);
  expect(Object.keys(signed)).toEqual(["sha1", "sha256", "sha384", "sha512"]);
  for (const bank of Object.keys(signed)) {
    expect(signed[bank]).toHaveLength(4);
    for (const [index, { sig, ...entry }] of signed[bank].entries()) {
      expect(policies[bank][index]).toEqual({ ...entry, tbs: entry.pol });
      expect(verify(bank, Buffer.from(entry.pol, "hex"), readFileSync(keys.public), Buffer.from(sig, "base64"))).toBe(
        true,
      );
    }
  }
});

test("a UKI, and every form of the key, give the same signatures", () => {
  expect(measure(["sign", `--uki=${ukiWith({ ".linux": "kernel" })}`, `--private-key=${keys.pkcs1}`]).stdout).toBe(
    signatures,
  );
  const credentials = { CREDENTIALS_DIRECTORY: dirname(fileWith(PASSPHRASE, "measure.private-key-pin")) };
  for (const key of [keys.encryptedPkcs8, keys.encryptedPkcs1]) {
    expect(sign([`--private-key=${key}`], { input: `${PASSPHRASE}\n` }).stdout).toBe(signatures);
    expect(sign([`--private-key=${key}`], { env: credentials }).stdout).toBe(signatures);
  }
});

test("keys may have a byte-order mark and CRLF", () => {
  const resaved = (path) => fileWith(`\ufeff${readFileSync(path, "utf8").replaceAll("\n", "\r\n")}`);
  expect(sign([`--private-key=${resaved(keys.pkcs8)}`, `--public-key=${resaved(keys.public)}`]).stdout).toBe(
    signatures,
  );
});

test("--append keeps what it does not know, adds no duplicate, and reads a file from Windows", () => {
  const earlier = { note: "kept", ...JSON.parse(signatures) };
  const path = fileWith(Buffer.from(`\ufeff${JSON.stringify(earlier)}\r\n`, "utf16le"));
  expect(JSON.parse(sign([`--private-key=${keys.pkcs8}`, `--append=${path}`]).stdout)).toEqual(earlier);
  expect(JSON.parse(sign([`--private-key=${otherKeys.pkcs8}`, `--append=${path}`]).stdout).sha1).toHaveLength(8);
});

test("--append keeps every integer of 64 bits", () => {
  const members = '"n":[9007199254740993,18446744073709551615,-9223372036854775808,{"m":-9007199254740993}]';
  expect(sign([`--private-key=${keys.pkcs8}`, `--append=${fileWith(`{${members}}`)}`]).stdout).toContain(members);
});

const ellipticKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({
  format: "pem",
  type: "pkcs8",
});
const appending = (text) => [`--private-key=${keys.pkcs8}`, `--append=${fileWith(text)}`];

test.each([
  ["--private-key=", []],
  ["it holds a public key", [`--private-key=${keys.public}`]],
  ["it holds a private key", [`--private-key=${keys.pkcs8}`, `--public-key=${keys.pkcs8}`]],
  ["it is not PEM text", [`--private-key=${keys.pkcs8}`, `--certificate=${fileWith("")}`]],
  ["PEM block is damaged", [`--private-key=${fileWith(readFileSync(keys.pkcs8).subarray(0, 500))}`]],
  ["not RSA", [`--private-key=${fileWith(ellipticKey)}`]],
  ["not the private key of", [`--private-key=${keys.pkcs8}`, `--public-key=${otherKeys.public}`]],
  ["Cannot make a sha384 signature", [`--private-key=${keyFiles(512).pkcs8}`]],
  ["is encrypted", [`--private-key=${keys.encryptedPkcs8}`]],
  ["file or provider:NAME or engine:NAME", ["--private-key-source=card"]],
  ["not valid JSON", appending("{")],
  ["not an array", appending("[]")],
  ["expected an object, as sign", appending("null")],
  ["at sha256.0.pol", appending('{"sha256":[{"pcrs":[11]}]}')],
  ["nested deeper", appending(`{"a":${"[".repeat(100)}${"]".repeat(100)}}`)],
])("refuses in one line: %s", (cause, args) => {
  const { status, stdout, stderr } = sign(args);
  expect({ status, stdout, lines: stderr.trimEnd().split("\n").length }).toEqual({ status: 1, stdout: "", lines: 1 });
  expect(stderr).toContain(cause);
});

test("a wrong passphrase fails and is not shown", () => {
  const { status, stderr } = sign([`--private-key=${keys.encryptedPkcs8}`], { input: "guess\n" });
  expect(status).toBe(1);
  expect(stderr).toContain("Wrong passphrase");
  expect(stderr).not.toContain("guess");
});
