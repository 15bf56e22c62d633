import { beforeAll, expect, test } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { boot, makeMachine, signedUki, UUIDS } from "../../testdata/initrd/machine.ts";
import { addBusybox, addModules, packInitrd } from "../../testdata/rig/guest/mod.ts";
import { mustRun, PROJECT, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { fileWith } from "../../testdata/tpm/files.ts";

const MODULES = ["virtio_pci", "virtio_blk", "efivarfs", "dm-crypt", "xts", "crc32c_generic", "ext4"];

const machine = await makeMachine();
let uki = "";

beforeAll(() => {
  const tree = scratchDirectory();
  const copied = sdbox([
    "initrd",
    "--without=fido2,pkcs11,kmod",
    tree,
    "systemd-cryptsetup",
    "systemd-pcrextend",
    "udevadm",
  ]);
  expect(copied).toEqual({ status: 0, stdout: "", stderr: "" });
  addBusybox(tree);
  addModules(tree, MODULES);
  copyFileSync(join(PROJECT, "testdata/initrd/init.sh"), join(tree, "init"));
  const archive = join(scratchDirectory(), "initrd");
  packInitrd(tree, archive);
  mustRun(["zstd", "-q", archive]);
  uki = signedUki(machine, { initrd: `${archive}.zst`, words: `rd.luks.name=${UUIDS.root}=root thorough` });
});

test("a signed UKI unlocks the root by the TPM, with no prompt, and the tools work in that root", async () => {
  const { screen, found } = await boot(machine, { uki });
  expect(screen).toContain("Measured 'enter-initrd' into PCR 11");
  expect(screen).toContain(`Waiting for UUID=${UUIDS.root}`);
  expect(screen).not.toContain("Please enter");
  expect(found).toMatchObject({ volumes: "root", phases: "enter-initrd leave-initrd", tmpfiles: "hello" });
  expect(found.disk).toMatch(/^\/dev\/vd[a-z] boot$/);
  // Once the initrd is left, the TPM keeps the key to itself.
  expect(found["late-unlock"]).toContain("no signature for the current state of PCR 11");
  // The line is chosen by the device below the root, although the volume is open under another name.
  expect(found.crypttab).toBe(`renamed UUID=${UUIDS.root} none discard`);
  const states = Object.fromEntries(JSON.parse(found.doctor).map(({ name, state }) => [name, state]));
  for (const name of [
    "libcryptsetup.so.12",
    "libtss2-tcti-device.so.0",
    "dm-crypt",
    "device-mapper",
    "tpm",
    "efi-variables",
  ])
    expect([name, states[name]]).toEqual([name, "present"]);
  expect(states).toMatchObject({ btrfs: "missing", udevd: "missing" });
});

test("with a changed command line the TPM refuses, the console says why, and the recovery key works", async () => {
  const image = readFileSync(uki);
  image.write("tampered", image.indexOf("=root thorough") + "=root ".length);
  const dialogue = [{ prompt: "passphrase or recovery key for disk root:", answer: `${machine.recoveryKey}\r` }];
  const { screen, found } = await boot(machine, { uki: fileWith(image), dialogue });
  expect(screen).toMatch(/no signature for the current state of PCR 11.*Please enter/s);
  expect(screen).not.toContain(machine.recoveryKey);
  expect(found.volumes).toBe("root");
});
