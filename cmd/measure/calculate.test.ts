import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { buildPe } from "../../testdata/pe/build.ts";
import { Random } from "../../testdata/rig/random.ts";
import { sdbox, shell } from "../../testdata/rig/run.ts";
import { pcrAfter } from "../../testdata/tpm/boot.ts";
import { fileWith, ukiWith } from "../../testdata/tpm/files.ts";

const calculate = (...args) => sdbox(["systemd-measure", "calculate", ...args]);
const atBoot = (uki, ...args) => calculate(`--uki=${uki}`, "--bank=sha256", "--phase=:", ...args);
const line = (sections, bank = "sha256") => `11:${bank}=${pcrAfter(bank, sections)}\n`;
const kernel = fileWith("kernel");

test("takes the command line that ukify uses", () => {
  const { stdout } = calculate("--json", "short", `--linux=${kernel}`, "--bank=SHA256", "--phase=a:b", "--phase=:");
  const hashes = [[], ["a", "b"]].map((words) => pcrAfter("sha256", { ".linux": "kernel" }, words));
  expect(stdout).toBe(`{"sha256":[{"pcr":11,"hash":"${hashes[0]}"},{"phase":"a:b","pcr":11,"hash":"${hashes[1]}"}]}\n`);
});

test("large inputs and pipes, which threads hash, give the same values", () => {
  const initrd = Buffer.alloc(20 * 2 ** 20 + 17, new Random().bytes(4099));
  const sections = { ".linux": "kernel", ".initrd": initrd, ".uname": "6.1" };
  const expected = ["sha1", "sha256", "sha384", "sha512"].map((bank) => line(sections, bank)).join("");
  const common = `--linux=${kernel} --osrel=/dev/null --uname=${fileWith("6.1")} --phase=:`;
  const path = fileWith(initrd);
  for (const input of [`--initrd=${path}`, `--initrd=<(cat ${path})`]) {
    expect(shell(`$SDBOX measure calculate ${common} ${input}`)).toMatchObject({ status: 0, stdout: expected });
  }
  expect(calculate(`--uki=${ukiWith(sections)}`, "--phase=:").stdout).toBe(expected);
  expect(calculate(`--linux=${path}`, "--initrd=/")).toMatchObject({
    status: 1,
    stderr: "Cannot read /: Is a directory\n",
  });
});

test("a UKI is measured in the stub's order and at virtual size, without .pcrsig or empty sections", () => {
  const image = buildPe([
    { name: ".text", data: "code" },
    { name: ".pcrsig", data: "{}" },
    { name: ".initrd", data: "initrd and padding", size: 6 },
    { name: ".cmdline", data: "" },
    { name: ".linux", data: "kernel", size: 2000 },
  ]);
  expect(atBoot(fileWith(image)).stdout).toBe(line({ ".linux": "kernel".padEnd(2000, "\0"), ".initrd": "initrd" }));
});

test("a profile is chosen by number or ID", () => {
  const uki = ukiWith(
    { ".linux": "k", ".cmdline": "base", ".profile": "ID=main" },
    { ".profile": "ID=rescue", ".cmdline": "own" },
  );
  expect(atBoot(uki).stdout).toBe(line({ ".linux": "k", ".cmdline": "base", ".profile": "ID=main" }));
  for (const profile of ["1", "rescue"]) {
    expect(atBoot(uki, `--uki-profile=${profile}`).stdout).toBe(
      line({ ".linux": "k", ".cmdline": "own", ".profile": "ID=rescue" }),
    );
  }
  expect(atBoot(uki, "--uki-profile=2")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("0 (main), 1 (rescue)"),
  });
});

test("only one .dtbauto is measured, and an assumed choice is stated", () => {
  const uki = ukiWith({ ".linux": "k", ".dtbauto": "first" }, { ".dtbauto": "second" });
  const assumed = atBoot(uki);
  expect(assumed.stdout).toBe(line({ ".linux": "k", ".dtbauto": "first" }));
  expect(assumed.stderr).toContain("--uki-dtbauto=");
  expect(atBoot(uki, "--uki-dtbauto=1").stdout).toBe(line({ ".linux": "k", ".dtbauto": "second" }));
  expect(atBoot(uki, "--uki-dtbauto=none").stdout).toBe(line({ ".linux": "k" }));
  expect(atBoot(uki, "--uki-dtbauto=2").status).toBe(1);
});

test("an older stub does not measure the sections that came after it", () => {
  const stub = (release) => ({ ".sdmagic": `#### LoaderInfo: systemd-stub ${release}.1 ####` });
  const sections = { ".linux": "k", ".ucode": "u" };
  expect(atBoot(ukiWith(stub(255), sections)).stdout).toBe(line({ ".linux": "k" }));
  expect(atBoot(ukiWith(stub(256), sections)).stdout).toBe(line(sections));
  expect(atBoot(ukiWith(stub(251), sections)).stderr).toContain("measures nothing");
});

const huge = { name: ".linux", data: "", size: 2 ** 32 - 1 };

test.each([
  ["Say what to measure", []],
  ["No such file or directory", ["--linux=/missing"]],
  ["Use only one of", [`--linux=${kernel}`, `--uki=${kernel}`]],
  ["need --uki=", [`--linux=${kernel}`, "--uki-profile=1"]],
  ["is for verify", [`--linux=${kernel}`, `--event-log=${kernel}`]],
  ["one of sha1, sha256", ["--bank=md4"]],
  ['does not start with "MZ"', [`--uki=${kernel}`]],
  ["no .linux section", [`--uki=${ukiWith({ ".cmdline": "c" })}`]],
  ["ends inside section .linux", [`--uki=${fileWith(readFileSync(ukiWith({ ".linux": "kernel" })).subarray(0, 515))}`]],
  ["more than a PE image can hold", [`--uki=${fileWith(buildPe([huge, huge]))}`]],
])("refuses in one line: %s", (cause, args) => {
  const { status, stdout, stderr } = calculate(...args);
  expect({ status, stdout, lines: stderr.trimEnd().split("\n").length }).toEqual({ status: 1, stdout: "", lines: 1 });
  expect(stderr).toContain(cause);
});
