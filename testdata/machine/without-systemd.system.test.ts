// docs/without-systemd.md from end to end, under OVMF with Secure Boot on. Each test is one boot of one machine.

import { expect, test } from "bun:test";
import { UUIDS } from "../initrd/machine.ts";
import { PROMPT } from "../uki/secure-machine.ts";
import { bootMachine } from "./boot.ts";
import { ENROLMENT, installMachine, nextKernelPackage, step, withoutSystemd } from "./mod.ts";

const SYNCED_LINES = 3000;
const CUT = "Pull the plug now";

/** After the last sync the kernel writes some of the later pages back by itself, so the cut finds the file torn. */
const LOG_UNTIL_CUT = `
  for first in $(seq 1 1000 ${SYNCED_LINES}); do seq $first $((first + 999)) | logger -t counted; journalctl --sync; done
  echo 10 | tee /proc/sys/vm/dirty_writeback_centisecs >/proc/sys/vm/dirty_expire_centisecs
  seq ${SYNCED_LINES + 1} ${2 * SYNCED_LINES} | logger -t counted
  (sleep 2; echo ${CUT}) &
  seq ${2 * SYNCED_LINES + 1} inf | logger -t counted`;

const ENTRIES = "ls /efi/EFI/Linux | cut -d- -f2-";
const journalOf = (boot) => `journalctl -b ${boot} -o json --output-fields=MESSAGE`;
const messages = (matches) => `journalctl -b -o cat ${matches}`;
const entriesIn = ({ stdout }) => stdout.trim().split("\n").map(JSON.parse);

const machine = await installMachine(
  withoutSystemd({
    "root/kernel.deb": { from: nextKernelPackage() },
    "etc/tmpfiles.d/test.conf": "d /run/made 0750 root crontab\nf! /run/made/at-boot - - - - %b\nr! /var/lib/stale\n",
    "var/lib/stale": "",
    // By default this small disk's journal rotates just before the cut, and the file that is then torn may be empty.
    "etc/systemd/journald.conf.d/test.conf": "[Journal]\nSystemMaxFileSize=32M\n",
  }),
);
let [firstKernel, beforeCut] = ["", []];

test("the machine has no program of systemd or udev; it enrols the TPM and installs a second kernel", async () => {
  const { checks } = await bootMachine(machine, {
    dialogue: ENROLMENT.dialogue,
    checks: {
      packages: `dpkg-query -Wf '\${db:Status-Status} \${source:Package} \${Package}\\n' | sed -n 's/^installed systemd //p'`,
      programs: `find /usr -type f -perm /111 \\( -name 'systemd*' -o -name 'udev*' -o -name '*ctl' -path '*journal*' \\) \\
        -exec grep -l ^.ELF {} +; readlink /proc/1/exe; dpkg -S /usr/sbin/init`,
      kernel: "uname -r",
      enrol: ENROLMENT.script,
      update: `KERNEL=/root/kernel.deb\n${step(7)}`,
      entries: ENTRIES,
    },
  });
  firstKernel = checks.kernel.stdout.trim();
  expect(checks.packages.stdout).toBe("libsystemd0\nlibudev1\nsystemd-boot-efi\n");
  expect(checks.programs.stdout).toBe("/usr/sbin/init\nsysvinit-core: /usr/sbin/init\n");
  expect(checks.enrol.status, checks.enrol.stderr).toBe(0);
  expect(checks.update.status, checks.update.stdout + checks.update.stderr).toBe(0);
  expect(checks.update.stdout).toEndWith("2 entries, 0 errors, 0 warnings\n");
  expect(checks.entries.stdout).toMatch(
    new RegExp(`^${RegExp.escape(firstKernel)}\\.efi\n.*-cloud-amd64\\+2\\.efi\n$`),
  );
});

test("the new kernel unlocks by the TPM, has its devices, files and journal, and is blessed", async () => {
  const { checks, console } = await bootMachine(machine, {
    checks: {
      page: step(6),
      kernel: "uname -r",
      entries: ENTRIES,
      daemons:
        "for name in udevd journald; do readlink /proc/$(cat /run/sdbox-$name.pid)/exe; done; grep error /run/sdbox-*.log",
      devices: `ls /sys/class/net; readlink -e /dev/disk/by-uuid/${UUIDS.root} /dev/disk/by-id/virtio-boot-part2 | uniq -c
        stat -Lc '%n %a %G' /dev/mapper/root /dev/ttyS0 /dev/net/tun`,
      files: `stat -c '%a %G' /run/made; tr -d - </proc/sys/kernel/random/boot_id | grep -cxf /run/made/at-boot
        ls /var/lib | grep -c stale`,
      sync: "journalctl --sync",
      initrd: messages("_RUNTIME_SCOPE=initrd -t early"),
      fromKernel: messages("-k"),
      service: messages("_TRANSPORT=syslog _EXE=/usr/sbin/cron"),
      shutdown: "journalctl -b -1 -o cat -n1 _TRANSPORT=driver; find /var/log/journal -name '*~'",
      journal: journalOf(0),
    },
    ending: LOG_UNTIL_CUT,
    stopAt: new RegExp(`${CUT}|${PROMPT}`),
  });
  const kernel = checks.kernel.stdout.trim();
  beforeCut = entriesIn(checks.journal);
  expect(console).not.toContain(PROMPT);
  expect(console).toContain(CUT);
  expect(kernel).toEndWith("-cloud-amd64");
  expect(checks.page).toMatchObject({ status: 0, stderr: "" });
  expect(checks.page.stdout).toMatch(/Secure Boot: enabled \(user\)\ngood\n.*disk\/by-id\/dm-name-root/);
  expect(checks.entries.stdout).toBe(`${firstKernel}.efi\n${kernel}.efi\n`);
  expect(checks.daemons.stdout).toBe("/usr/local/bin/sdbox\n".repeat(2));
  expect(checks.devices.stdout).toMatch(
    /^enp0s16\nlo\n +2 \/dev\/vd.2\n.*root 660 disk\n.*ttyS0 660 dialout\n.*tun 666 root\n$/,
  );
  expect(checks.files.stdout).toBe("750 crontab\n1\n0\n");
  expect(checks.initrd.stdout).toBe("Mounted /dev/mapper/root\n");
  expect(checks.fromKernel.stdout).toStartWith(`Linux version ${kernel} `);
  expect(checks.fromKernel.stdout).toMatch(/Secure boot enabled.*EXT4-fs \(dm-0\): re-mounted/s);
  expect(checks.service.stdout).toContain("(CRON) INFO (Running @reboot jobs)");
  expect(checks.shutdown.stdout).toBe("Journal stopped\n");
});

test("after losing power while logging, the last boot's journal is whole up to the last sync", async () => {
  const { checks, console } = await bootMachine(machine, {
    checks: {
      journal: journalOf(-1),
      counted: "journalctl -b -1 -o cat -t counted",
      boots: "journalctl --list-boots -q | wc -l; find /var/log/journal -name '*~' | wc -l",
      goesOn: `logger -t after back; journalctl --sync; ${messages("-t after")}; systemd-bless-boot status`,
    },
    ending: "reboot -f",
  });
  expect(console).not.toContain(PROMPT);
  expect(checks.journal.status, checks.journal.stderr).toBe(0);
  expect(beforeCut.length).toBeGreaterThan(100);
  expect(entriesIn(checks.journal).slice(0, beforeCut.length)).toEqual(beforeCut);
  expect(checks.counted.stdout).toStartWith(
    Array.from({ length: SYNCED_LINES }, (_, index) => `${index + 1}\n`).join(""),
  );
  expect(checks.boots.stdout).toBe("3\n1\n");
  expect(checks.goesOn.stdout).toBe("back\nclean\n");
});
