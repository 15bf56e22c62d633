import { expect, test } from "bun:test";
import { truncateSync } from "node:fs";
import { FOREIGN, peImage } from "../../testdata/boot/pe.ts";
import { bootctl, loaderImage, makeSystem, ukiImage } from "../../testdata/boot/tree.ts";
import { sdbox } from "../../testdata/rig/run.ts";

const ENTRY = "boot/loader/entries/a.conf";
const LOADER = { "efi/EFI/BOOT/BOOTX64.EFI": loaderImage("systemd-boot 257") };
const SOUND = { ...LOADER, [ENTRY]: "linux /k\ninitrd /i", "boot/k": "kernel", "boot/i": "initrd" };
const UKI = ukiImage("ID=os");

function check(root) {
  const { stdout, status } = bootctl(root, ["check", "--json=short"]);
  const { ok, findings } = JSON.parse(stdout);
  expect(status).toBe(ok ? 0 : 1);
  expect(ok).toBe(findings.every(({ severity }) => severity === "warning"));
  return findings.map(({ severity, code }) => `${severity} ${code}`);
}

test.each([
  ["a sound system", {}, []],
  [
    "a missing kernel, initrd and device trees",
    { [ENTRY]: "linux /1\ninitrd /2\ndevicetree /3\ndevicetree-overlay /4" },
    Array(4).fill("error missing-file"),
  ],
  ["a kernel on the other partition", { "efi/loader/entries/b.conf": "linux /k" }, ["error missing-file"]],
  ["paths in quotes", { [ENTRY]: `linux "/k"\ninitrd 'i'` }, []],
  ["paths with backslashes", { [ENTRY]: "linux \\os\\k", "boot/os/k": "kernel" }, []],
  ["a quote that is not closed", { [ENTRY]: 'linux "/k' }, ["error missing-file"]],
  ["settings in quotes", { "efi/loader/loader.conf": `default "a*"\ntimeout '3'` }, []],
  ["a name that the loader keeps for itself", { "boot/loader/entries/auto-a.conf": "linux /k" }, ["error malformed"]],
  ["an empty initrd", { "boot/i": "" }, ["error damaged-file"]],
  ["a kernel cut short", { "boot/k": UKI.subarray(0, -512) }, ["error damaged-file"]],
  ["a UKI with extra files", { [ENTRY]: "uki /u\nprofile 0\nextra /a.cred", "boot/u": UKI, "boot/a.cred": "x" }, []],
  ["a UKI from the network", { [ENTRY]: "uki-url :os.efi" }, []],
  [
    "a missing UKI and extra files",
    { [ENTRY]: "uki /u\nextra /a.cred /b.sysext.raw" },
    Array(3).fill("error missing-file"),
  ],
  ["a uki line that names a bare kernel", { [ENTRY]: "uki /k" }, ["error damaged-file"]],
  ["a profile that the UKI lacks", { [ENTRY]: "uki /u\nprofile 1", "boot/u": UKI }, ["error damaged-file"]],
  ["an extra file of no known kind", { [ENTRY]: "linux /k\nextra /i" }, ["warning malformed"]],
  ...[257, 258].map((version) => [
    `a uki line under systemd-boot ${version}`,
    {
      [ENTRY]: "uki /u",
      "boot/u": UKI,
      "efi/EFI/systemd/systemd-bootx64.efi": loaderImage(`systemd-boot ${version}.1`),
    },
    version === 257 ? ["error no-kernel"] : [],
  ]),
  ["an entry that starts nothing", { [ENTRY]: "title x" }, ["error no-kernel"]],
  ["an entry in UTF-16", { [ENTRY]: Buffer.from("linux /k", "utf16le") }, ["error malformed"]],
  ["an unknown key", { [ENTRY]: "linux /k\ngrub_class os" }, ["warning malformed"]],
  ["a UKI cut short", { "boot/EFI/Linux/u.efi": UKI.subarray(0, -512) }, ["error damaged-file"]],
  ["a UKI that is no PE file", { "boot/EFI/Linux/u.efi": "text" }, ["error malformed"]],
  ["a UKI without a kernel", { "boot/EFI/Linux/u.efi": peImage([[".osrel", "ID=os"]]) }, ["error malformed"]],
  ["a default that matches nothing", { "efi/loader/loader.conf": "default b*" }, ["error unmatched-default"]],
  ["a default that the loader resolves", { "efi/loader/loader.conf": "default @saved" }, []],
  [
    "a default that is out of tries",
    { "efi/loader/loader.conf": "default b*", "boot/loader/entries/b+0.conf": "linux /k" },
    ["warning exhausted-default"],
  ],
])("check with %s", (_, files, expected) => {
  expect(check(makeSystem({ ...SOUND, ...files }))).toEqual(expected);
});

test.each([
  ["nothing", {}, ["error no-entries", "warning no-loader"]],
  ["no tries left", { ...LOADER, "efi/EFI/Linux/u+0-3.efi": UKI }, ["error no-tries-left"]],
  [
    "an image for another architecture",
    {
      ...LOADER,
      "efi/EFI/Linux/u.efi": peImage(
        [
          [".osrel", "ID=os"],
          [".linux", "k"],
        ],
        { architecture: FOREIGN },
      ),
    },
    [],
  ],
])("check of a system with %s", (_, files, expected) => {
  expect(check(makeSystem(files))).toEqual(expected);
});

test("check sees that another kernel would not fit", () => {
  const root = makeSystem(SOUND);
  truncateSync(`${root}/boot/i`, 2 ** 43);
  expect(check(root)).toEqual(["error no-space"]);
});

test("the text names file, line and cause, and --quiet leaves only the status", () => {
  const root = makeSystem({ ...SOUND, "efi/loader/loader.conf": "timeout 3\ndefault a" });
  expect(bootctl(root, ["check"]).stdout).toBe(
    `error: ${root}/efi/loader/loader.conf:2: the default 'a' matches no entry; is 'a.conf' meant?\n1 entry, 1 error, 0 warnings\n`,
  );
  expect(bootctl(root, ["check", "-q"])).toEqual({ status: 1, stdout: "", stderr: "" });
});

test.each(["efi", "boot/efi", "boot"])("a tree whose ESP is the plain directory /%s needs no further option", (esp) => {
  const root = makeSystem({ [`${esp}/EFI/BOOT/BOOTX64.EFI`]: "loader", [ENTRY]: "linux /k", "boot/k": "kernel" });
  expect(sdbox(["bootctl", `--root=${root}`, "check"])).toEqual({
    status: 0,
    stdout: "1 entry, 0 errors, 0 warnings\n",
    stderr: "",
  });
});
