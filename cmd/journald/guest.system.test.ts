// What needs a kernel of its own: its log, and control groups.

import { beforeAll, expect, test } from "bun:test";
import { comparableEntries } from "../../testdata/journald/rig.ts";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";
import { mustRun } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const PLACES = [
  "system.slice/plain.service/below",
  "a.slice/a-b.slice/_cpu@x.service",
  "user.slice/user-1000.slice/session-c2.scope",
  "user.slice/user-1000.slice/user@1000.service/app.slice/app.service",
  "user.slice/user-1000.slice/user@1000.service/init.scope",
  "user.slice/user-01.slice/template@.service",
  "only.slice",
  "openrc.sshd",
  "init.scope",
];

const prelude = String.raw`set -e
start() {
  printf '%s\n' '[Journal]' Storage=volatile Audit= ForwardToWall=no RuntimeMaxUse=1M RuntimeMaxFileSize=4M "$@" >/etc/systemd/journald.conf
  $daemon 2>>/rig/out/log & pid=$!
  until journalctl --sync 2>/dev/null; do sleep 0.2; done
}
stop() { kill $pid; wait $pid; }
fresh() { daemon=$1; shift; rm -rf /run/log /run/systemd/journal; start "$@"; }`;

function guestClient() {
  const path = `${scratchDirectory()}/client`;
  mustRun(["gcc", "-o", path, "testdata/journald/guest-client.c"]);
  return { from: path };
}

const units = (daemon) => String.raw`fresh '${daemon}' ReadKMsg=no
  send() { mkdir -p /sys/fs/cgroup/$1; (echo 0 >/sys/fs/cgroup/$1/cgroup.procs; shift; exec ./client send "$@"); }
  for place in ${PLACES.join(" ")}; do send $place MESSAGE=$place$'\n'; done
  for unit in filtered quiet limited; do
    send $unit.service/below MESSAGE={'keep this',$'keep a secret\nPRIORITY=3',$'this also\nPRIORITY=4',other,Keep}$'\n' $'A=no text\n'
  done
  stop; journalctl -a -o json _TRANSPORT=journal`;

const kernel = (daemon) => `fresh '${daemon}'; stop; journalctl -a -o json _TRANSPORT=kernel`;

let checks: Record<string, { status: number; stdout: string; stderr: string }>;

beforeAll(async () => {
  const id = "0123456789abcdef0123456789abcdef";
  const setUp = String.raw`mkdir -p /etc/systemd /run/systemd/units /run/user/1000/systemd/units /run/udev/data; echo ${id} >/etc/machine-id
    mountpoint -q /sys/fs/cgroup || mount -t cgroup2 none /sys/fs/cgroup
    mkdir /sys/fs/cgroup/filtered.service; chmod +x client; ./client filter /sys/fs/cgroup/filtered.service
    cd /run/systemd/units; ln -s ${id} invocation:plain.service; ln -s ${"7".repeat(32)} /run/user/1000/systemd/units/invocation:app.service
    ln -s 4 log-level-max:quiet.service; ln -s 1 log-rate-limit-burst:limited.service; ln -s 900000000 log-rate-limit-interval:limited.service
    printf '\7\0\0\0\0\0\0\0TEAM=db' >log-extra-fields:plain.service
    printf 'S:rtc\nS:misc/rtc\n' >/run/udev/data/+pnp:00:05
    for line in '<14>tag[7]: from a program' '<30>no tag' '<0>a: \\ \t\xc3\xa9\xff' '<13>two\nlines' '<191>x[]:' ; do printf "$line\n" >/dev/kmsg; done`;
  ({ checks } = await bootGuest({
    prelude,
    files: { client: guestClient() },
    checks: {
      setUp,
      realKernel: kernel("/usr/lib/systemd/systemd-journald"),
      ourKernel: kernel("sdbox systemd-journald"),
      realUnits: units("/usr/lib/systemd/systemd-journald"),
      ourUnits: units("sdbox systemd-journald"),
      resumed: `fresh /usr/lib/systemd/systemd-journald; echo 'step: 1' >/dev/kmsg; journalctl --sync; stop; echo 'step: 2' >/dev/kmsg
        daemon='sdbox systemd-journald'; start; echo 'step: 3' >/dev/kmsg; journalctl --sync; kill -KILL $pid; wait $pid || :
        echo 'step: 4' >/dev/kmsg; start; stop; journalctl -t step -o cat | xargs`,
      forwarded: `fresh 'sdbox systemd-journald' ForwardToKMsg=yes; logger -t loud -p daemon.err heard; logger -t loud -p info unheard
        journalctl --sync; stop; dmesg -r | grep -o '^<[0-9]*>\\|loud.*' | grep -B1 loud | tr -d '\\n'; echo; journalctl -t loud -o cat | xargs`,
    },
  }));
  for (const [name, { status, stderr }] of Object.entries(checks))
    expect({ name, status, stderr }).toMatchObject({ status: 0 });
});

test("the kernel's records get 257's fields, with those of their devices", () => {
  const [ours, real] = [checks.ourKernel, checks.realKernel].map(({ stdout }) => comparableEntries(stdout));
  expect(real.filter((entry) => entry._UDEV_SYSNAME).length).toBeGreaterThan(10);
  expect(real.filter((entry) => entry.SYSLOG_IDENTIFIER === "tag")).toHaveLength(1);
  // 257 knows its own lines there, and adds its process to them.
  for (const [index, entry] of real.entries()) if (!entry._PID) expect(ours[index]).toEqual(entry);
});

test("units get 257's fields, filters, levels and rate limits", () => {
  const [ours, real] = [checks.ourUnits, checks.realUnits].map(({ stdout }) => comparableEntries(stdout));
  expect(ours).toEqual(real);
  expect(real.filter((entry) => entry._SYSTEMD_UNIT === "filtered.service").map((entry) => entry.MESSAGE)).toEqual([
    "keep this",
    "this also",
    "Keep",
    undefined,
  ]);
});

test("after a restart, of either daemon, each record is stored once", () => {
  expect(checks.resumed.stdout).toBe("1 2 3 4\n");
});

test("what is forwarded to the kernel's log does not come back", () => {
  expect(checks.forwarded.stdout).toMatch(/^<27>loud\[\d+\]: heard\nheard unheard\n$/);
});
