// The services run under the real OpenRC and runit, and are ordered by insserv, in a throw-away root.

import { expect, test } from "bun:test";
import { cached, unpackPackages } from "../../testdata/rig/debian.ts";
import { run, SDBOX } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const PACKAGES = [
  "openrc",
  "runit",
  "insserv",
  "initscripts",
  "dash",
  "coreutils",
  "grep",
  "sed",
  "util-linux",
  "bsdutils",
];
const NAMESPACES = ["--mount", "--pid", "--fork", "--kill-child", "--net", "--uts", "--ipc"];

/** The root has no /sys, and a /dev, /etc, /run and /var of its own. */
function inOwnRoot(script) {
  const tree = cached("init-systems", PACKAGES, (directory) => unpackPackages("trixie", PACKAGES, directory));
  const setUp = `set -e; mkdir -p usr dev proc run var/log/journal; ln -s /run var/run; cp -a ${tree}/etc .; mount --bind -o ro ${tree}/usr usr
    for name in bin sbin lib lib64; do ln -s usr/$name .; done
    for node in null urandom; do touch dev/$node; mount --bind /dev/$node dev/$node; done
    touch sdbox; mount --bind ${SDBOX} sdbox; mount -t proc proc proc; echo root:x:0:0::/:/bin/sh >etc/passwd
    ./sdbox systemd-id128 new >etc/machine-id; chroot . sh -ec "$0"`;
  const logs = `logs() { logger -t test "$1"; /sdbox journalctl --sync; /sdbox journalctl -D /var/log/journal -t test -o cat -n1; }
    is_down() { ! /sdbox journalctl --sync 2>/dev/null; }`;
  const result = run(["unshare", ...NAMESPACES, "sh", "-c", setUp, `${logs}\n${script}`], { cwd: scratchDirectory() });
  expect(result).toMatchObject({ status: 0 });
  return result.stdout;
}

test("without UEFI there is no boot to bless, and that is no error", () => {
  expect(
    inOwnRoot(
      "/sdbox hooks sysvinit /etc/init.d systemd-bless-boot 2>/dev/null; /etc/init.d/sdbox-bless-boot start 2>&1; echo done",
    ),
  ).toBe("done\n");
});

test("OpenRC starts, restarts and stops journald", () => {
  const output = inOwnRoot(`rm -r /etc/init.d/*; /sdbox hooks openrc /etc/init.d systemd-journald
    printf '#!/sbin/openrc-run\\nstart() { :; }\\n' >/etc/init.d/localmount; chmod +x /etc/init.d/localmount
    mkdir -p /run/openrc /etc/runlevels/boot; openrc boot >&2
    rc-update add sdbox-journald boot >&2; rc-service sdbox-journald start >&2; logs started
    rc-service sdbox-journald restart >&2; logs restarted; rc-service sdbox-journald stop >&2; is_down`);
  expect(output).toBe("started\nrestarted\n");
});

test("runit starts, restarts and stops journald, once it is enabled by the command that is printed", () => {
  const output = inOwnRoot(`ln -s default /etc/runit/runsvdir/current; export SVWAIT=60
    /sdbox hooks runit /etc/sv systemd-journald 2>&1 | sed 's/^To start it at boot: //' | sh -e
    runsvdir /etc/service >&2 & until sv start sdbox-journald >&2; do sleep 0.1; done; logs started
    sv restart sdbox-journald >&2; logs restarted; sv stop sdbox-journald >&2; is_down`);
  expect(output).toBe("started\nrestarted\n");
});

test("OpenRC and runit run a task once", () => {
  const output = inOwnRoot(`rm -r /etc/init.d/*; /sdbox hooks openrc /etc/init.d systemd-tmpfiles
    rm -rf /etc/tmpfiles.d; mkdir /etc/tmpfiles.d; echo 'w+! /run/count - - - - x' >/etc/tmpfiles.d/test.conf; : >/run/count
    for file in /usr/lib/tmpfiles.d/*; do ln -s /dev/null /etc/tmpfiles.d/\${file##*/}; done
    printf '#!/sbin/openrc-run\\nstart() { :; }\\n' >/etc/init.d/localmount; chmod +x /etc/init.d/localmount
    mkdir -p /run/openrc /etc/runlevels/boot; openrc boot >&2
    rc-service sdbox-tmpfiles start >&2; rc-service sdbox-tmpfiles start >&2; cat /run/count; echo
    /sdbox hooks runit /etc/sv systemd-tmpfiles; runsv /etc/sv/sdbox-tmpfiles >&2 &
    until grep -q xx /run/count && sv status /etc/sv/sdbox-tmpfiles | grep '^down.*up$'; do sleep 0.1; done; cat /run/count`);
  expect(output).toMatch(/^x\ndown: .*s, normally up\nxx$/);
});

test("insserv takes the init script, which gives the statuses of the LSB and the cause of a failure", () => {
  const output = inOwnRoot(`/sdbox hooks sysvinit /etc/init.d systemd-journald; service=/etc/init.d/sdbox-journald
    insserv -f /etc/init.d/mount* /etc/init.d/check* /etc/init.d/hostname.sh 2>/dev/null; insserv sdbox-journald; ls /etc/rcS.d | grep -c sdbox
    $service start; $service start; $service status; logs started; $service restart; logs restarted
    $service stop; is_down; $service status || echo $?; rm /etc/machine-id; $service start 2>&1 || echo $?`);
  expect(output).toMatch(
    /^1\n.* is running\nstarted\nrestarted\n.* is not running\n3\nCannot start the journal: .*machine-id.*\n1\n$/,
  );
});
