import { expect, test } from "bun:test";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { efiProgram, guestKernel, writeFiles } from "../../testdata/rig/guest/mod.ts";
import { Random } from "../../testdata/rig/random.ts";
import { mustRun, run, SDBOX } from "../../testdata/rig/run.ts";
import { emptyKernel, generateKeys, SBAT_HEADER, sameBytes, sectionsOf } from "../../testdata/uki/images.ts";
import { realUkifyCommand } from "../../testdata/uki/real-ukify.ts";

const CASES = Number(process.env.SDBOX_CASES ?? 25);
const random = new Random();
const cwd = generateKeys();
const [REAL, OURS] = [realUkifyCommand(), [SDBOX, "ukify"]];
const STUB = `--stub=${efiProgram("linuxx64.efi.stub")}`;
const ADDON = `--stub=${efiProgram("addonx64.efi.stub")}`;
const device = (name, ...hwids) => JSON.stringify({ name, compatible: `maker,${name.toLowerCase()}`, hwids });

writeFiles(cwd, {
  ...Object.fromEntries([0, 1, 511, 512, 4097, 70001].map((size, index) => [`f${index}`, random.bytes(size)])),
  kernel: { from: efiProgram("systemd-bootx64.efi") },
  banner: emptyKernel(),
  "kernel.gz": gzipSync(readFileSync(efiProgram("systemd-bootx64.efi"))),
  text: " two  words\nand a line\n",
  sbat: `${SBAT_HEADER}file,1,a,b\r\nfile,2`,
  "hwids/b.json": device("Zed", "5dc05bf4-01f6-4089-b464-a08c47ea9295", "3E3F8F3C-2003-46f2-811c-85554f7d5952"),
  "hwids/a.json": device("Äb", "f1111111-01f6-4089-b464-a08c47ea9295"),
  "hwids/more/c.json": device("Sub", "02222222-01f6-4089-b464-a08c47ea9295"),
  "hwids/README": "not JSON",
  "all.conf": `# comment
[UKI]
Linux = kernel
Initrd=f1 f2
   f4
Cmdline=quiet   rw # not this
  a#b ;c
OSRelease=@text
Uname=%1
Microcode=f3
SignKernel=no
PCRBanks=sha384,sha1
Unknown=1
[PCRSignature:b]
PCRPrivateKey=pcr2.key
PCRPublicKey=pcr2.pub
Phases=enter-initrd:leave-initrd
       enter-initrd
[PCRSignature:a]
PCRPrivateKey=pcr1.key
PCRPublicKey=pcr1.pub
Phases=ready
`,
});
mustRun(["bzip2", "-k", "kernel"], { cwd });
const PROFILES = [
  ["--cmdline=one"],
  ["--initrd=f2", "--section=.other:x", "--devicetree=f1"],
  ["--os-release=ID=p", "--uname=9", "--splash=f1", "--microcode=f3", "--pcrpkey=pcr2.pub"],
];
for (const [index, args] of PROFILES.entries()) {
  mustRun([...OURS, "build", ADDON, `--profile=ID=p${index}`, ...args, `--output=p${index}.efi`], { cwd });
}

/** Builds real.efi and ours.efi, and expects the same output, status and bytes. */
function expectSameImage(args) {
  const [real, ours] = [
    ["real", REAL],
    ["ours", OURS],
  ].map(([name, command]) => {
    rmSync(join(cwd, `${name}.efi`), { force: true });
    return run([...command, ...args, `--output=${name}.efi`], { cwd });
  });
  const context = `${args.join(" ")}\n${ours.stderr}${real.stderr.trimEnd().split("\n").at(-1)}`;
  expect([ours.status, ours.stdout], context).toEqual([real.status, real.stdout]);
  if (real.status !== 0) return real.status;
  const digests = (name) => sectionsOf(join(cwd, name)).map(([name, text]) => `${name} ${Bun.hash(text)}`);
  expect(digests("ours.efi"), context).toEqual(digests("real.efi"));
  expect(sameBytes(join(cwd, "ours.efi"), join(cwd, "real.efi")), context).toBe(true);
  return 0;
}

function randomArguments() {
  const maybe = (chance, ...args) => (random.chance(chance) ? args : []);
  const file = () => `f${random.below(6)}`;
  const several = (make) => Array.from({ length: random.pick([0, 0, 1, 2, 3]) }, (_, index) => make(index));
  const text = () => random.pick(["@text", "@f0", "", " a  b\tc\n", "é=1"]);
  const isUki = random.chance(0.8);
  const keys = isUki ? random.pick([[], ["pcr1"], ["pcr2", "pcr1"]]) : [];
  const isMeasured = isUki && random.chance(0.3);
  // 257 predicts wrongly for these: it mistakes .dtbauto for .hwids, and forgets the stub's .sbat beside a lone profile.
  const rarely = keys.length > 0 || isMeasured ? 0 : 0.5;
  const phases = () => random.pick(["enter-initrd", "sysinit:ready,enter-initrd", "final enter-initrd:leave-initrd"]);
  const withPublic = random.chance(0.5);
  const withPhases = random.chance(0.6);
  return [
    ...(isUki ? [STUB, `--linux=${random.pick(["kernel", "kernel.gz", "banner"])}`] : [random.pick([ADDON, STUB])]),
    ...several(() => `--initrd=${file()}`),
    ...["cmdline", "os-release"].flatMap((name) => maybe(0.5, `--${name}=${text()}`)),
    ...["microcode", "splash", "devicetree"].flatMap((name) => maybe(0.2, `--${name}=${file()}`)),
    ...maybe(rarely, ...several(() => `--devicetree-auto=${file()}`)),
    ...maybe(rarely, "--hwids=hwids"),
    ...maybe(0.4, `--uname=${random.pick(["", "6.1 x"])}`),
    ...maybe(0.3, ...several(() => `--sbat=${random.pick(["@sbat", "sbat,1\nx,2", "no,header"])}`).slice(0, 1)),
    ...maybe(0.2, "--pcrpkey=pcr2.pub"),
    ...maybe(rarely, `--profile=${random.pick(["ID=first", "@text"])}`),
    ...maybe(
      0.3,
      ...several((index) => `--section=${[".a", "b", ".8letter"][index]}:${random.pick(["x", "", `@${file()}`])}`),
    ),
    ...maybe(0.3, ...several((index) => `--join-profile=p${index}.efi`).slice(0, 2)),
    ...keys.flatMap((key) => [
      `--pcr-private-key=${key}.key`,
      ...(withPublic ? [`--pcr-public-key=${key}.pub`] : []),
      ...(withPhases ? [`--phases=${phases()}`] : []),
    ]),
    ...maybe(0.6, `--pcr-banks=${random.pick(["sha256", "sha512,sha1"])}`),
    ...(isMeasured ? ["--measure"] : []),
  ];
}

test.each([
  ["a real kernel", ["build", STUB, `--linux=${guestKernel().image}`, "--initrd=f4", "--pcr-private-key=pcr1.key"]],
  ["a configuration file", ["-c", "all.conf", "build", STUB, "--initrd=f5", "--uname=2", "--measure"]],
  ["the form without a verb", [STUB, "kernel.bz2", "f1", "f2"]],
  [
    "a profile with most sections",
    ["build", STUB, "--linux=kernel", "--join-profile=p2.efi", "--pcr-private-key=pcr1.key"],
  ],
])("the image is the same, byte for byte: %s", (_, args) => {
  expect(expectSameImage(args)).toBe(0);
});

test("and for random options", () => {
  const statuses = Array.from({ length: CASES }, () => expectSameImage(["build", ...randomArguments()]));
  expect(statuses.filter((status) => status === 0).length).toBeGreaterThan(CASES * 0.8);
});

test.each([
  [2, ["--phases=never"]],
  [2, ["--signtool=pen"]],
  [1, ["--section=.cmdline:x", "--cmdline=y"]],
  [1, ["--section=.ninechars:x"]],
  [1, ["--pcr-public-key=pcr1.pub"]],
  [1, ["--secureboot-private-key=sb.key"]],
  [1, ["--sign-kernel"]],
  [1, ["--join-profile=kernel"]],
  [1, ["--initrd=absent"]],
])("both refuse with status %d: %p", (status, args) => {
  expect(expectSameImage(["build", STUB, "--linux=kernel", ...args])).toBe(status);
});

test("with Secure Boot signing the sections are the same, and sbverify accepts the image", () => {
  const args = [
    "build",
    STUB,
    `--linux=${guestKernel().image}`,
    "--secureboot-private-key=sb.key",
    "--secureboot-certificate=sb.crt",
  ];
  mustRun([...REAL, ...args, "--output=real.efi"], { cwd });
  mustRun([...OURS, ...args, "--output=ours.efi"], { cwd });
  expect(Bun.deepEquals(sectionsOf(join(cwd, "ours.efi")), sectionsOf(join(cwd, "real.efi")))).toBe(true);
  expect(run(["sbverify", "--cert=sb.crt", "ours.efi"], { cwd }).status).toBe(0);
});

test("inspect prints the same", () => {
  const odd = [
    "--section=.t:é\n\n  \nb\r\nc\n\n",
    "--section=.sbom:x",
    "--hwids=hwids",
    "--devicetree-auto=f1",
    "--initrd=f1",
    "--initrd=f1",
  ];
  mustRun(
    [
      ...OURS,
      "build",
      STUB,
      "--linux=kernel",
      ...odd,
      "--join-profile=p0.efi",
      "--pcr-private-key=pcr1.key",
      "-o",
      "i.efi",
    ],
    { cwd },
  );
  const asText = [".t", ".initrd", ".text", ".absent"].map((name) => `--section=${name}:text`);
  for (const args of [
    ["p1.efi"],
    ["--all", "-j"],
    [...asText, "--json=short"],
    [...asText, "--all"],
    ["--section=.linux:binary@saved"],
  ]) {
    const [real, ours] = [REAL, OURS].map((command) => {
      const { status, stdout } = run([...command, "inspect", "i.efi", ...args], { cwd });
      return { status, stdout, saved: run(["sh", "-c", "cat saved; rm saved"], { cwd }).stdout };
    });
    expect(ours, args.join(" ")).toEqual({ ...real, status: 0 });
  }
});
