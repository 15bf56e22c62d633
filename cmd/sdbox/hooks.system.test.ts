import { beforeAll, describe, expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runGenerator } from "../../testdata/initrd/generators.ts";
import { boot, makeMachine, PASSPHRASE, signedUki, UUIDS } from "../../testdata/initrd/machine.ts";
import { bootGuest, packInitrd, writeFiles } from "../../testdata/rig/guest/mod.ts";
import { mustRun, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { fileWith } from "../../testdata/tpm/files.ts";

const OPTIONS = 'SDBOX_OPTIONS="--without=fido2,pkcs11"\n';
const answer = (prompt) => ({ prompt, answer: `${PASSPHRASE}\r` });
const ourPrompts = (screen) => [...screen.matchAll(/Please enter .* for disk (\S+):/g)].map(([, name]) => name);

const machine = await makeMachine();

function build(script, files) {
  const { status, stderr, initrd } = runGenerator(script, { "etc/default/sdbox": OPTIONS, ...files });
  expect(status, stderr).toBe(0);
  return initrd;
}

/** The kernel unpacks one archive after another, so `programs` replace those of the image. */
function withOverlay(initrd, programs) {
  const [tree, overlay] = [scratchDirectory(), join(scratchDirectory(), "overlay")];
  writeFiles(tree, programs);
  mustRun(["chmod", "-R", "755", tree]);
  packInitrd(tree, overlay);
  mustRun(["zstd", "-q", overlay]);
  return fileWith(Buffer.concat([readFileSync(initrd), readFileSync(`${overlay}.zst`)]));
}

describe("initramfs-tools, beside Debian's cryptroot", () => {
  const SCRIPT = "sdbox hooks initramfs-tools /etc/initramfs-tools; mkinitramfs -o /out/initrd $KERNEL";
  const FILES = {
    "etc/initramfs-tools/conf.d/test": "MODULES=list\nRESUME=none\nCOMPRESS=zstd\nCOMPRESSLEVEL=1\n",
    "etc/initramfs-tools/modules": "virtio_pci\nvirtio_blk\ncrc32c_generic\next4\n",
    "etc/crypttab": `root UUID=${UUIDS.root} none luks,initramfs
theirs UUID=${UUIDS.theirs} none luks,initramfs
ours UUID=${UUIDS.ours} none luks,x-initrd.attach
absent UUID=${UUIDS.absent} none luks,x-initrd.attach\n`,
  };
  let initrd = "";

  beforeAll(() => {
    initrd = build(SCRIPT, FILES);
  });

  test("the TPM unlocks the root, cryptroot asks for its own volume, and sdbox for the one that is left", async () => {
    const uki = signedUki(machine, { initrd, words: "root=/dev/mapper/root" });
    const dialogue = [answer("Please unlock disk theirs:"), answer("for disk ours:")];
    const { screen, found } = await boot(machine, { uki, dialogue, disks: machine.disks });
    expect(found).toMatchObject({ volumes: "ours root theirs", phases: "enter-initrd leave-initrd" });
    expect(found["passed-on"]).toBe("/run/systemd/tpm2-pcr-signature.json");
    expect(ourPrompts(screen)).toEqual(["ours"]);
  });

  test("a credential from the stub unlocks the root, and one from QEMU reaches the booted system", async () => {
    const encrypt = [SDBOX, "systemd-creds", "encrypt", "--with-key=null", "--name=cryptsetup.passphrase", "-", "-"];
    const stub = { ".extra/credentials/cryptsetup.passphrase.cred": mustRun(encrypt, { input: PASSPHRASE }) };
    const { screen, found } = await boot(machine, {
      initrd: withOverlay(initrd, stub),
      cmdline: "root=/dev/mapper/root",
      disks: machine.disks,
      qemuArguments: ["-fw_cfg", "name=opt/io.systemd.credentials/tmpfiles.extra,string=f /run/extra - - - - made"],
      stopAt: /Please (unlock|enter)/,
    });
    expect(found, screen).toMatchObject({ volumes: "ours root theirs", extra: "made" });
    const kept = ["/run/credentials/@encrypted/cryptsetup.passphrase", "/run/credentials/@system/tmpfiles.extra"];
    expect(found.credentials.match(/\/run\/\S+(?<!:)(?= |$)/g).sort()).toEqual(kept);
  });

  test("the machine still boots when sdbox crashes", async () => {
    const broken = withOverlay(initrd, { "usr/bin/sdbox": "#!/bin/sh\necho sdbox crashed\nkill -SEGV $$\n" });
    const dialogue = [answer("Please unlock disk root:"), answer("Please unlock disk theirs:")];
    const { screen, found } = await boot(machine, {
      initrd: broken,
      cmdline: "root=/dev/mapper/root",
      dialogue,
      disks: machine.disks,
    });
    expect(screen).toContain("sdbox crashed");
    expect(found.volumes).toBe("root theirs");
  });

  test("no image is made when sdbox cannot be added", () => {
    const { status, stderr, initrd } = runGenerator(SCRIPT, { ...FILES, "etc/default/sdbox": "SDBOX=/gone\n" });
    expect(stderr).toContain("Cannot add sdbox; to do without it, delete /etc/initramfs-tools/hooks/sdbox");
    expect(status).not.toBe(0);
    expect(existsSync(initrd) ? readFileSync(initrd).length : 0).toBe(0);
  });
});

describe("dracut", () => {
  const script = (modules) => `
    sdbox hooks dracut /usr/lib/dracut/modules.d
    dracut --no-hostonly --compress "zstd -1" --no-early-microcode --modules "sdbox base ${modules}" \\
      --add-drivers "virtio_pci virtio_blk crc32c_generic ext4" /out/initrd $KERNEL`;
  const FILES = { "etc/crypttab": `root UUID=${UUIDS.root} none x-initrd.attach\n` };

  test("beside its crypt module, the TPM unlocks the root under that module's name, and the module the rest", async () => {
    const initrd = build(`${script("crypt")} --install /key`, { ...FILES, key: PASSPHRASE });
    const root = `luks-${UUIDS.root}`;
    const theirs = `rd.luks.uuid=${UUIDS.theirs} rd.luks.name=${UUIDS.theirs}=theirs rd.luks.key=/key:/:UUID=${UUIDS.theirs}`;
    const uki = signedUki(machine, { initrd, words: `root=/dev/mapper/${root} rd.luks.uuid=${UUIDS.root} ${theirs}` });
    const { found } = await boot(machine, { uki, disks: machine.disks, stopAt: /passphrase/ });
    expect(found).toMatchObject({ volumes: `${root} theirs`, phases: "enter-initrd leave-initrd" });
  });

  test("under systemd, with no other unlocker and no TPM, sdbox asks at the console", async () => {
    const initrd = build(script("systemd systemd-initrd dracut-systemd"), FILES);
    const dialogue = [{ prompt: "for disk root:", answer: "wrong\r" }, answer("for disk root:")];
    const { found } = await boot(machine, { initrd, cmdline: "root=/dev/mapper/root", dialogue });
    expect(found.volumes).toBe("root");
  });

  test("under systemd with its own cryptsetup, sdbox leaves the volume to that", async () => {
    const initrd = build(script("systemd systemd-initrd dracut-systemd systemd-cryptsetup"), FILES);
    const cmdline = `root=/dev/mapper/by-systemd rd.luks.name=${UUIDS.root}=by-systemd`;
    const { screen, found } = await boot(machine, { initrd, cmdline, dialogue: [answer("(press TAB for no echo)")] });
    expect(found.volumes).toBe("by-systemd");
    expect(screen).not.toContain("for disk root");
  });

  test("no image is made when sdbox cannot be added", () => {
    const { status, stderr, initrd } = runGenerator(script(""), { "etc/default/sdbox": "SDBOX=/gone\n" });
    expect(stderr).toContain("Cannot add sdbox");
    expect([status, existsSync(initrd)]).toEqual([1, false]);
  });
});

test("a round skips what is absent, open or noauto, asks only once, and follows the running system", async () => {
  const { checks } = await bootGuest({
    disks: machine.disks,
    files: {
      crypttab: `absent UUID=${UUIDS.absent}
manual UUID=${UUIDS.ours} none noauto
theirs UUID=${UUIDS.theirs}
ours UUID=${UUIDS.ours} none headless\n`,
      key: PASSPHRASE,
    },
    prelude: "export SYSTEMD_CRYPTTAB=/job/crypttab",
    checks: {
      setUp: `cryptsetup open --key-file=key /dev/disk/by-id/virtio-theirs elsewhere`,
      tokens: "sdbox hooks unlock --shared",
      patient: "sdbox hooks unlock --shared --no-ask",
      asking: "sdbox hooks unlock --shared",
      again: "sdbox hooks unlock --shared; ls /dev/mapper",
      byPath: `echo "named /dev/disk/by-id/virtio-ours /job/key" >other; chmod 600 key
        export SYSTEMD_CRYPTTAB=/job/other SYSTEMD_PROC_CMDLINE=luks.uuid=${UUIDS.ours}
        sdbox hooks unlock --shared && sdbox hooks unlock --shared && ls /dev/mapper`,
      swap: `mkswap -q /dev/mapper/elsewhere && swapon /dev/mapper/elsewhere &&
        sdbox initrd --crypttab --without=acl,blkid /run/tree tmpfiles && tail -n +2 /run/tree/etc/crypttab`,
    },
  });
  expect(checks.setUp.status, checks.setUp.stderr).toBe(0);
  expect(checks.tokens).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(checks.patient).toEqual({ status: 0, stdout: "", stderr: "" });
  expect(checks.asking).toMatchObject({ status: 1, stderr: expect.stringMatching(/^ours: Cannot unlock [^\n]*\n$/) });
  expect(checks.again).toEqual({ status: 0, stdout: "control\nelsewhere\n", stderr: "" });
  expect(checks.byPath).toEqual({ status: 0, stdout: "control\nelsewhere\nnamed\n", stderr: "" });
  expect(checks.swap).toEqual({ status: 0, stdout: `theirs UUID=${UUIDS.theirs} none -\n`, stderr: "" });
});
