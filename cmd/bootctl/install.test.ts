import { expect, test } from "bun:test";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { FOREIGN, NATIVE } from "../../testdata/boot/pe.ts";
import { bootctl, filesBelow, loaderImage, makeSystem, SOURCES } from "../../testdata/boot/tree.ts";

const SOURCE = `${SOURCES}/systemd-boot${NATIVE}.efi`;
const MAIN = `efi/EFI/systemd/systemd-boot${NATIVE}.efi`;
const FALLBACK = `efi/EFI/BOOT/BOOT${NATIVE.toUpperCase()}.EFI`;
const NEW = loaderImage("systemd-boot 257.10");
const OLD = loaderImage("systemd-boot 257.9");
const SHIM = loaderImage("shim 15");
const NO_ESP = { env: { SYSTEMD_ESP_PATH: undefined } };

const read = (root, path) => readFileSync(`${root}/${path}`);

test("Debian's maintainer scripts: find, install, update and remove", () => {
  const root = makeSystem({ [SOURCE]: OLD, "boot/loader/entries/a.conf": "" });
  expect(bootctl(root, ["--quiet", "--print-esp-path"]).stdout).toBe(`${root}/efi\n`);
  expect(bootctl(root, ["is-installed", "--quiet"])).toEqual({ status: 1, stdout: "", stderr: "" });
  expect(bootctl(root, ["install", "--make-machine-id-directory=auto"]).status).toBe(0);
  expect(bootctl(root, ["is-installed"])).toMatchObject({ status: 0, stdout: "yes\n" });
  expect(statSync(`${root}/boot/testos`).isDirectory()).toBe(true);
  expect(read(root, "efi/loader/loader.conf").toString()).toEndWith("default testos-*\n");
  expect(read(root, "etc/kernel/entry-token").toString()).toBe("testos\n");

  expect(bootctl(root, ["update"]).status).toBe(1);
  expect(bootctl(root, ["update", "--graceful"]).status).toBe(0);
  writeFileSync(`${root}/${SOURCE}.signed`, NEW);
  expect(bootctl(root, ["--variables=no", "--graceful", "update"]).status).toBe(0);
  expect([read(root, MAIN), read(root, FALLBACK)]).toEqual([NEW, NEW]);

  expect(bootctl(root, ["remove", "--graceful"]).status).toBe(0);
  expect([filesBelow(`${root}/efi`), filesBelow(`${root}/boot`)]).toEqual([[], ["loader/entries/a.conf"]]);
});

test("mkosi's install takes every architecture from the image", () => {
  const root = makeSystem({
    [SOURCE]: NEW,
    [`${SOURCES}/systemd-boot${FOREIGN}.efi`]: loaderImage("systemd-boot 257", { architecture: FOREIGN }),
  });
  expect(bootctl(root, ["install", "--install-source=image", "--all-architectures", "--no-variables"]).status).toBe(0);
  expect(filesBelow(`${root}/efi/EFI/BOOT`)).toEqual(["BOOTAA64.EFI", "BOOTX64.EFI"]);
});

test("a newer loader of another architecture never replaces this one's", () => {
  const foreign = loaderImage("systemd-boot 300", { architecture: FOREIGN });
  const root = makeSystem({
    [SOURCE]: OLD,
    [MAIN]: OLD,
    [FALLBACK]: OLD,
    [`${SOURCES}/systemd-boot${FOREIGN}.efi`]: foreign,
  });
  expect(bootctl(root, ["update", "--all-architectures", "--graceful"]).status).toBe(0);
  expect(read(root, FALLBACK)).toEqual(OLD);
});

test.each([[SHIM], [Buffer.from("no marker")]])(
  "someone else's fallback survives update, remove and even install",
  (other) => {
    const root = makeSystem({ [SOURCE]: NEW, [MAIN]: OLD, [FALLBACK]: other });
    for (const verb of ["update", "remove"]) {
      expect(bootctl(root, [verb, "--graceful"]).status).toBe(0);
      expect(read(root, FALLBACK)).toEqual(other);
    }
    for (const _ of ["displaces", "keeps the displaced one"]) expect(bootctl(root, ["install"]).status).toBe(0);
    expect([read(root, FALLBACK), read(root, `${FALLBACK}.displaced`)]).toEqual([NEW, other]);
    expect(bootctl(root, ["remove"]).status).toBe(0);
    expect(filesBelow(`${root}/efi`)).toEqual([FALLBACK.slice("efi/".length)]);
    expect(read(root, FALLBACK)).toEqual(other);
  },
);

test("the random seed is 32 private bytes, and new each time", () => {
  const root = makeSystem({ "efi/loader/random-seed": "old" });
  const seeds = [1, 2].map(() => {
    expect(bootctl(root, ["--graceful", "random-seed"]).status).toBe(0);
    return read(root, "efi/loader/random-seed").toString("hex");
  });
  expect(statSync(`${root}/efi/loader/random-seed`)).toMatchObject({ size: 32, mode: 0o100600 });
  expect(seeds[0]).not.toBe(seeds[1]);
  expect(filesBelow(`${root}/boot`)).toEqual([]);
});

test("without an ESP, each place is explained, and --graceful forgives update and random-seed", () => {
  const root = makeSystem();
  const { status, stderr } = bootctl(root, ["update"], NO_ESP);
  expect(status).toBe(1);
  expect(stderr).toContain(`${root}/boot: it is not a mount point; ${root}/boot/efi: No such file or directory`);
  for (const verb of ["update", "random-seed"]) expect(bootctl(root, [verb, "--graceful"], NO_ESP).status).toBe(0);
});

test.each([
  [["install", "--install-source=image", "--entry-token=os-image-id"], "no IMAGE_ID= in os-release"],
  [["install", "--entry-token=literal:a/b"], "expected a file name"],
  [["install", "--secure-boot-auto-enroll=yes"], "needs both --certificate and --private-key"],
  [["install", "--secure-boot-auto-enroll=yes", "--certificate=/dev/null", "--private-key=/dev/null"], "/dev/null"],
  [["install", "--certificate-source=engine:pkcs11"], "file or provider:NAME"],
  [["install", "--image=disk.img"], "--root and --image"],
  [["install", "--dry-run"], "applies only to unlink and cleanup"],
  [["install", "extra"], "Too many arguments"],
  [["unlink"], "needs an argument"],
  [["set-default", "a"], "--root does not apply"],
  [["-p", "-x"], "Only one"],
  [["instal"], "Unknown command"],
])("%j is refused in one line, before anything is written", (args, reason) => {
  const root = makeSystem({ [SOURCE]: NEW });
  const { status, stderr } = bootctl(root, args);
  expect({ status, lines: stderr.split("\n") }).toEqual({ status: 1, lines: [expect.stringContaining(reason), ""] });
  expect(filesBelow(`${root}/efi`)).toEqual([]);
});

test("an image without systemd-boot is an error, not an empty install", () => {
  const root = makeSystem({ [`${SOURCES}/linux${NATIVE}.efi.stub`]: "stub" });
  expect(bootctl(root, ["install", "--install-source=image"])).toMatchObject({
    status: 1,
    stderr: `Cannot find systemd-boot: there is no *${NATIVE}.efi in ${root}/${SOURCES}\n`,
  });
  expect(bootctl(root, ["install", "--install-source=image", "--graceful"]).status).toBe(0);
});
