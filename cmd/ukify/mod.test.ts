import { expect, test } from "bun:test";
import { X509Certificate } from "node:crypto";
import { existsSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { buildPe } from "../../testdata/pe/build.ts";
import { writeFiles } from "../../testdata/rig/guest/images.ts";
import { sdbox, shell } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { emptyKernel, emptyStub, generateKeys, SBAT_HEADER, sameBytes, sectionsOf } from "../../testdata/uki/images.ts";

const cwd = generateKeys();
const CONFIG = "[UKI]\nLinux=linux\nCmdline=a\n  é\n[PCRSignature:x]\nPCRPrivateKey=pcr1.key\nPhases=ready";
const SECURE_BOOT = ["--secureboot-private-key=sb.key", "--secureboot-certificate=sb.crt"];

function selfUnpacking(kernel) {
  const image = Buffer.concat([buildPe([{ name: ".text", data: "x" }]), kernel]);
  image.write("zimg", 4);
  image.writeUInt32LE(image.length - kernel.length, 8);
  image.writeUInt32LE(kernel.length, 12);
  return image;
}

writeFiles(cwd, {
  stub: emptyStub(),
  "stub-252": emptyStub(252),
  linux: emptyKernel(),
  "linux.zst": Bun.zstdCompressSync(emptyKernel()),
  "linux.zboot": selfUnpacking(gzipSync(emptyKernel())),
  "cut.gz": gzipSync(emptyKernel()).subarray(0, 40),
  cut: emptyKernel().subarray(0, 520),
  a: "a",
  b: "b",
  "hwids/a.json": '{"name":"n","compatible":"c","hwids":["5dc05bf4-01f6-4089-b464-a08c47ea9295"]}',
  "bad-hwids/a.json": '{"name":"n","compatible":"c","hwids":["5dc"]}',
  "empty.conf": "",
  "plain.conf": CONFIG,
  "windows.conf": `\ufeff${CONFIG.replaceAll("\n", "\r\n")}\r\n`,
  "utf16.conf": Buffer.from(`\ufeff${CONFIG}`, "utf16le"),
  "bad.conf": "[UKI]\n\nSignKernel=perhaps\n",
  "headless.conf": "Linux=linux\n",
});

const COMMON = ["build", "--config=empty.conf", "--stub=stub", "--os-release=ID=test"];
const ukify = (args, options = {}) => sdbox(["ukify", ...args], { cwd, ...options });

function build(args, options = {}) {
  const output = join(scratchDirectory(), "uki.efi");
  const { status, stderr } = ukify([...COMMON, `--output=${output}`, ...args], options);
  expect(status, stderr).toBe(0);
  return output;
}

const section = (path, name) => sectionsOf(path).findLast(([other]) => other === name)?.[1];

test("genkey makes private keys for the owner alone, and a certificate that signs itself", () => {
  const certificate = new X509Certificate(readFileSync(join(cwd, "sb.crt")));
  expect(certificate.verify(certificate.publicKey)).toBe(true);
  expect((certificate.validToDate - certificate.validFromDate) / 86400e3).toBe(3650);
  expect(["sb.key", "pcr1.key"].map((name) => statSync(join(cwd, name)).mode & 0o777)).toEqual([0o600, 0o600]);
});

test("genkey replaces nothing, and makes all or none", () => {
  const before = readdirSync(cwd);
  expect(ukify(["genkey", "--pcr-private-key=new", "--pcr-public-key=pcr1.pub"]).stderr).toContain(
    "pcr1.pub: it exists",
  );
  expect(ukify(["genkey", "--pcr-private-key=new", "--pcr-public-key=absent/new"]).status).toBe(1);
  expect(readdirSync(cwd)).toEqual(before);
});

test.each([
  ["a lone profile", ["--profile=ID=one"], []],
  ["the second device tree", ["--devicetree-auto=a", "--devicetree-auto=b", "--hwids=hwids"], ["--uki-dtbauto=1"]],
  ["a stub that measures less", ["--stub=stub-252", "--microcode=a"], []],
  ["a kernel that gets signed", SECURE_BOOT, []],
])("the policy is the one for what the stub measures: %s", (_, args, choice) => {
  const uki = build(["--linux=linux", "--pcr-private-key=pcr1.key", "--pcr-banks=sha256", "--phases=ready", ...args]);
  const measure = [
    "systemd-measure",
    "sign",
    `--uki=${uki}`,
    "--private-key=pcr1.key",
    "--bank=sha256",
    "--phase=ready",
  ];
  const [expected] = JSON.parse(sdbox([...measure, ...choice], { cwd }).stdout).sha256;
  expect(JSON.parse(section(uki, ".pcrsig")).sha256.at(-1)).toEqual(expected);
});

test("SOURCE_DATE_EPOCH alone decides the bytes of a signed image", () => {
  const at = (time) =>
    build(["--linux=linux", "--pcr-private-key=pcr1.key", ...SECURE_BOOT], { env: { SOURCE_DATE_EPOCH: time } });
  const first = at("1700000000");
  expect(readFileSync(first).includes("231114221320Z")).toBe(true);
  expect([sameBytes(first, at("1700000000")), sameBytes(first, at("1700000001"))]).toEqual([true, false]);
});

test("the kernel inside is signed unless it has a signature or that is declined", () => {
  const kernelOf = (...args) => section(build([...SECURE_BOOT, ...args]), ".linux");
  const signed = kernelOf("--linux=linux");
  writeFiles(cwd, { signed: Buffer.from(signed, "latin1") });
  expect(signed.length).toBeGreaterThan(emptyKernel().length);
  expect(kernelOf("--linux=linux", "--no-sign-kernel")).toBe(emptyKernel().toString("latin1"));
  expect(kernelOf("--linux=signed")).toBe(signed);
  expect(kernelOf("--linux=signed", "--sign-kernel").length).toBeGreaterThan(signed.length);
});

test.each([
  ["linux.zst", "linux"],
  ["linux.zboot", "linux.zboot"],
])("the release is found in %s, and the image holds %s", (given, held) => {
  const uki = build([`--linux=${given}`]);
  expect([section(uki, ".uname"), section(uki, ".linux")]).toEqual([
    "6.1.0-test",
    readFileSync(join(cwd, held), "latin1"),
  ]);
});

test("long SBAT lists and many sections get room", () => {
  const lines = "line,1\n".repeat(1000);
  const uki = build([
    "--linux=linux",
    `--sbat=sbat,1\n${lines}`,
    ...Array.from({ length: 60 }, (_, n) => `--section=.s${n}:${n}`),
  ]);
  expect(sectionsOf(uki).filter(([name]) => name === ".sbat")).toEqual([[".sbat", `${SBAT_HEADER}stub,1\n${lines}\0`]]);
  expect(section(uki, ".s59")).toBe("59");
});

test.each(["windows.conf", "utf16.conf"])("%s means the same as the plain file", (name) => {
  expect(sameBytes(build([`--config=${name}`]), build(["--config=plain.conf"]))).toBe(true);
});

test("pipes serve as input and output, and a link to the output is followed", () => {
  const expected = build(["--linux=linux", "--initrd=a"]);
  const piped = shell(
    `$SDBOX ukify ${COMMON.join(" ")} --linux=<(cat linux) --initrd=<(cat a) -o /dev/stdout | cmp - ${expected}`,
    { cwd },
  );
  expect(piped.status, piped.stderr).toBe(0);
  const link = join(scratchDirectory(), "link");
  symlinkSync(expected, link);
  build(["--linux=linux", "--initrd=b", `--output=${link}`]);
  expect([lstatSync(link).isSymbolicLink(), section(expected, ".initrd")]).toEqual([true, "b"]);
});

test("the output is named after the kernel, and --summary builds nothing", () => {
  const { stdout } = ukify([...COMMON, "--summary", "--config=plain.conf", "--initrd=a"]);
  expect(JSON.parse(stdout)).toMatchObject({ linux: "linux", initrds: ["a"], cmdline: { text: "a é" } });
  expect(existsSync(join(cwd, "linux.unsigned.efi"))).toBe(false);
  expect(ukify([...COMMON, "--linux=./linux"]).stderr).toBe("Wrote unsigned linux.unsigned.efi\n");
});

test("a missing stub is named with its package", () => {
  const { status, stderr } = ukify(["build", "--config=empty.conf", "--linux=linux", "--efi-arch=riscv32"]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/linuxriscv32\.efi\.stub.*systemd-boot-efi/);
});

test.each([
  ["bad.conf:3: cannot use 'perhaps' for SignKernel=", ["--config=bad.conf"]],
  ["headless.conf:1: expected a section", ["--config=headless.conf"]],
  ["Cannot unpack cut.gz", ["--linux=cut.gz"]],
  ["cut as a PE file: it ends inside section .text", ["--linux=cut"]],
  ["a as a PE file", ["--stub=a"]],
  ["expected a UUID", ["--hwids=bad-hwids"]],
  ["not the private key of pcr2.pub", ["--pcr-private-key=pcr1.key", "--pcr-public-key=pcr2.pub"]],
  ["not the key of sb.crt", ["--secureboot-private-key=pcr1.key", "--secureboot-certificate=sb.crt"]],
  ["has room for", Array.from({ length: 99 }, (_, n) => `--section=.s${n}:x`)],
  ["Is a directory", ["--initrd=hwids"]],
])("refuses in one line, and keeps the old image: %s", (cause, args) => {
  const { status, stderr } = ukify([...COMMON, "--linux=linux", "--output=b", ...args]);
  expect([status, stderr.split("\n").length, readFileSync(join(cwd, "b"), "utf8")]).toEqual([1, 2, "b"]);
  expect(stderr).toContain(cause);
});
