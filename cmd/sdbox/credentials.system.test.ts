// One UEFI guest with a TPM, to which QEMU passes credentials: importing them, using them, and telling the host.

import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";
import { outcome } from "../../testdata/rig/mock-machine.ts";
import { PROJECT } from "../../testdata/rig/run.ts";

const plain = (name, value) => `io.systemd.credential:${name}=${value}`;
const binary = (name, value) => `io.systemd.credential.binary:${name}=${Buffer.from(value).toString("base64")}`;

const SMBIOS = [
  ...["everywhere", "firmware", "smbios-and-words", "twice"].map((name) => plain(name, "smbios")),
  ...[plain("twice", "second"), plain("empty", ""), plain("equals", "a=b"), binary("bytes", [0, 1, 255])],
  ...[plain("a/b", "hunter2"), "io.systemd.credential:hunter2", "io.systemd.credential.binary:bad=hunter2!"],
  "unrelated\t\\\"'é",
  binary("tmpfiles.extra", "f /run/extra - - - - from extra\n"),
  plain("cryptsetup.passphrase", "open sesame"),
  plain("vmm.notify_socket", "vsock-stream:1:9999"),
];

const WORDS = `systemd.set_credential=everywhere:words systemd.set-credential=smbios-and-words:words
  systemd.set_credential=words:1 systemd.set_credential=words:2 rd.systemd.set_credential=rd:1
  systemd.set_credential_binary=word-bytes:AAE= systemd.set_credential="spaced:x y" systemd.set_credential=bare`;

const SCENES = {
  "on the host, after an initrd": `export SYSTEMD_PROC_CMDLINE='${WORDS}'
    BEFORE='mkdir -p /run/credentials/@initrd; for n in words left; do echo initrd >/run/credentials/@initrd/$n; done'`,
  "in an initrd, with the stub's files": `export SYSTEMD_IN_INITRD=1
    mkdir -p /.extra/{credentials,global_credentials}; trap 'rm -r /.extra' EXIT; cd /.extra
    echo own >credentials/both.cred; echo global | tee global_credentials/{both,global}.cred >/dev/null
    touch credentials/{no-suffix,.hidden.cred,a:b.cred}; head -c 1048577 /dev/zero >credentials/huge.cred; cd /`,
  "when forbidden": `export SYSTEMD_IN_INITRD=1 SYSTEMD_PROC_CMDLINE='rd.systemd.import_credentials=no ${WORDS}'`,
};

const QUESTIONS = [
  "systemd-analyze has-tpm2",
  "systemd-analyze pcrs",
  "systemd-analyze pcrs 7 kernel-boot --json=short",
  "systemd-analyze smbios11",
  "systemd-detect-virt",
  "systemd-creds --system list | sort",
  "systemd-creds encrypt --name=a - - | base64 -d | head -c 16 | od -x",
  "systemd-creds encrypt --name=a --with-key=auto-initrd - - | base64 -d | head -c 16 | od -x",
  ...Object.entries({
    Security: "selinux apparmor tomoyo smack ima audit uefi-secureboot tpm2 cvm measured-uki",
    Firmware: "uefi smbios-field(sys_vendor=QEMU)",
    ControlGroupController: "v1 v2 cpu io memory pids cpuset blkio bpf-firewall unknown",
    PathIsEncrypted: "/ /mnt /run",
    MemoryPressure: "100% a.slice:0% -.slice:100% a:1%",
  }).map(
    ([name, values]) =>
      `systemd-analyze condition ${values.replace(/\S+/g, `'Condition${name}=|$&'`)} 2>&1 | grep -Eo '=.* succeeded'`,
  ),
];

const ADDRESSES = [
  "vsock-stream:1:9999",
  "vsock-seqpacket:local:9998",
  "vsock:1:9998",
  "vsock-dgram:1:9997",
  "vsock-stream:1:9996",
];

const byBoth = (entries) =>
  Object.fromEntries(
    entries.flatMap(([name, script]) => [
      [`ours ${name}`, `PATH=/sdbox/links:$PATH importer=by_sdbox\n${script}`],
      [`theirs ${name}`, `importer=by_systemd\n${script}`],
    ]),
  );

const { checks } = await bootGuest({
  uefi: true,
  qemuArguments: [
    ...SMBIOS.flatMap((text) => ["-smbios", `type=11,value=${text}`]),
    ...["everywhere", "firmware"].flatMap((name) => [
      "-fw_cfg",
      `name=opt/io.systemd.credentials/${name},string=fw_cfg`,
    ]),
  ],
  prelude: readFileSync(`${PROJECT}/testdata/credentials/importers.sh`, "utf8"),
  checks: {
    setUp: `set -e; echo 5db0c5db0c5d4b0c9db0c5db0c5db0c5 >/etc/machine-id
      mount -t cgroup2 cgroup2 /sys/fs/cgroup; modprobe vsock_loopback; truncate -s 24M volume
      printf 'open sesame' | cryptsetup luksFormat -q --pbkdf=pbkdf2 --pbkdf-force-iterations=1000 volume -
      listen() { socat -d -d -u VSOCK-LISTEN:$1,fork,so-type=$2 OPEN:/tmp/heard,creat,append 2>/tmp/listener$1 >&2 &
        until grep -qs listening /tmp/listener$1; do sleep 0.1; done; }
      listen 9999 1; listen 9998 5`,
    first: "sdbox credentials import",
    again:
      "sdbox credentials import --quiet 2>/dev/null; touch /run/credentials/@system/new; ls /run/credentials/@system | wc -l",
    tmpfiles: `echo 'f^ /run/caret - - - - firmware' | sdbox tmpfiles --create - && cat /run/caret /run/extra
      mkdir image; sdbox tmpfiles --root=image --create; ls image`,
    cryptsetup:
      "sdbox cryptsetup attach volume /job/volume - headless && mkfs.ext4 -q /dev/mapper/volume && mount /dev/mapper/volume /mnt",
    host: ": >/tmp/heard; sdbox systemd-notify --ready --status=up && cat /tmp/heard",
    burst: `: >/tmp/heard; for n in 1 2 3 4 5 6; do sdbox systemd-notify N=$n $([ $n -le 3 ] && echo --no-block) || exit; done
      until [ $(wc -c </tmp/heard) = 18 ]; do sleep 0.1; done; fold -w3 /tmp/heard | sort | xargs`,
    daemon: `: >/tmp/heard; NOTIFY_SOCKET=vsock-stream:1:9999 sdbox systemd-journald & daemon=$!
      until grep -o READY=1 /tmp/heard; do kill -0 $daemon || exit; sleep 1; done; kill $daemon; wait`,
    ...byBoth(QUESTIONS.map((question) => [question, question])),
    ...byBoth(
      ADDRESSES.map((address) => [
        address,
        `: >/tmp/heard; NOTIFY_SOCKET=${address} systemd-notify --ready --no-block && until grep . /tmp/heard; do sleep 0.1; done`,
      ]),
    ),
    sealed: `mkdir -p /.extra/credentials; trap 'rm -r /.extra' EXIT
      PIN=1234; printf $PIN | systemd-creds encrypt -T --name=cryptsetup.tpm2-pin - /.extra/credentials/cryptsetup.tpm2-pin.cred
      NEWPIN=$PIN PASSWORD='open sesame' sdbox systemd-cryptenroll --tpm2-device=auto --tpm2-with-pin=yes volume
      sdbox credentials import 2>/dev/null; sdbox credentials load /run/loaded 'cryptsetup.t*' && stat -c '%n %a' /run/loaded{,/*}
      CREDENTIALS_DIRECTORY=/run/loaded sdbox cryptsetup verify volume - headless; sdbox credentials load /job/disk`,
    ...byBoth(Object.entries(SCENES).map(([name, script]) => [name, `${script}\n$importer`])),
  },
});

function expectSame(name) {
  expect(outcome(checks[`ours ${name}`]), checks[`ours ${name}`].stderr + checks[`theirs ${name}`].stderr).toEqual(
    outcome(checks[`theirs ${name}`]),
  );
  return checks[`ours ${name}`];
}

describe("sdbox credentials", () => {
  test.each(Object.keys(SCENES))("imports what systemd does %s", (name) => {
    expect(expectSame(name).stdout.includes("@system/bytes 400 root AAH/ 3")).toBe(name !== "when forbidden");
  });

  test("names each bad credential, never its value, and imports the rest", () => {
    expect(checks.setUp.status, checks.setUp.stderr).toBe(0);
    const { status, stderr } = checks.first;
    expect([status, stderr.match(/^Cannot import .* from SMBIOS string \d+: /gm).length]).toEqual([1, 3]);
    expect(stderr).not.toContain("hunter2");
    expect(checks.again).toMatchObject({ stdout: "10\n", stderr: expect.stringContaining("Read-only file system") });
  });

  test("tmpfiles and cryptsetup then find theirs, but an image gets none", () => {
    expect(checks.tmpfiles).toEqual({ status: 0, stdout: "fw_cfgfrom extra", stderr: "" });
    expect(checks.cryptsetup.status, checks.cryptsetup.stderr).toBe(0);
  });

  test("load decrypts a PIN from the ESP, and only into memory", () => {
    expect(checks.sealed.stdout, checks.sealed.stderr).toMatch(/^\/run\/loaded 700\n\S+tpm2-pin 400\nUnlocked slot 1 /);
    expect(checks.sealed).toMatchObject({ status: 1, stderr: expect.stringContaining("it is not on a tmpfs") });
  });
});

describe("systemd-notify over the VSOCK loopback", () => {
  test("vmm.notify_socket stands in for $NOTIFY_SOCKET", () => {
    expect(checks.host).toEqual({ status: 0, stdout: "READY=1\nSTATUS=up", stderr: "" });
  });

  test("reports in quick succession all arrive", () => {
    expect(checks.burst).toEqual({ status: 0, stdout: "N=1 N=2 N=3 N=4 N=5 N=6\n", stderr: "" });
  });

  test("a daemon reports there too", () => expect(checks.daemon.stdout, checks.daemon.stderr).toBe("READY=1\n"));

  test.each(ADDRESSES)("%s", (address) => {
    expect(expectSame(address).stdout).toBe(/999[89]/.test(address) ? "READY=1\n" : "");
  });
});

test.each(QUESTIONS)("with UEFI and a TPM: %s", (question) => expect(expectSame(question).stdout).not.toBe(""));
