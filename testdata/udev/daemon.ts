// Runs a script beside a udevd, ours or 257's, on a made-up machine. It has its own mount, PID and network
// namespaces, a private /dev and /run, and a read-only /sys; whatever the script leaves running ends with it.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeBytes } from "../../native/bytes.ts";
import { referenceCommand } from "../rig/reference.ts";
import { type RunResult, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";
import { type FakeMachine, quote } from "./machine.ts";

export type Side = "ours" | "real";

/** Reserved for local use, so that a node with it leads to no device of the real machine. */
export const SPARE_MAJOR = 61;

// A network namespace that belongs to another user namespace gets none of the real machine's events.
const ISOLATE = `unshare --map-root-user --net sleep infinity &
until [ "$(cat /proc/$!/comm)" = sleep ]; do sleep 0.01; done
exec nsenter --net=/proc/$!/ns/net bash "$0"`;

const enter = (hasRealInterfaces: boolean): string => `set -e
mount --bind "$MACHINE/etc" /etc; mount -t tmpfs -o mode=755 none /run; cp -r "$MACHINE/run" /
${hasRealInterfaces ? "mount -t sysfs -o ro none /sys" : 'mount -o bind,ro "$MACHINE/sys" /sys'}
for path in /usr/lib/udev /usr/lib/systemd/network /dev; do [ ! -d $path ] || mount -t tmpfs -o mode=755 none $path; done
mount --bind /proc/sys/net /proc/sys/net; mount --rbind /proc/sys /proc/sys; mount -o remount,bind,ro /proc/sys
mknod -m 666 /dev/null c 1 3; mknod -m 666 /dev/urandom c 1 9; ln -s /proc/self/fd /dev/fd
mkdir -p /run/udev/rules.d; cd /run
set +e`;

const FUNCTIONS = String.raw`
await() { local end=$((SECONDS + 120)); while ((SECONDS < end)); do eval "$1" && return; sleep 0.02; done; echo "never: $1"; }
# The daemon's PID is then $daemon, and its messages go to /run/log.
start() { "${"$"}{udevd[@]}" "$@" 2>>/run/log & daemon=$!; await 'udevadm control --ping 2>/dev/null'; }
stop() { udevadm control --exit; wait $daemon; }
exec 8>/run/to 9</run/from
announce() { echo "$*" >&8; read -r <&9; }
send() { announce "$@"; udevadm settle; }
# All that a daemon has made, without times and the numbers of watches.
state() {
  (cd /run/udev; grep -r '' data | sed 's/:I:[0-9]*$/:I/'
  find data tags static_node-tags -type f -printf '%p %m\n'; find links static_node-tags -type l -printf '%p %l\n'
  find watch -name '[bc]*'; find /dev -mindepth 1 -printf '%p %y %m %U:%G %l\n') 2>/dev/null | sort
}`;

export interface DaemonOptions {
  side?: Side;
  /** The kernel's own sysfs, which shows the namespace's network interfaces. */
  hasRealInterfaces?: boolean;
}

/** In the script, `udevadm` is always 257's, and `${udevd[@]}` the daemon of the chosen side. */
export function daemonCommand(machine: FakeMachine, script: string, options: DaemonOptions = {}): string[] {
  const { side = "ours", hasRealInterfaces = false } = options;
  const words = (command: readonly string[]): string => command.map(quote).join(" ");
  const udevadm = referenceCommand("udevadm");
  const daemon = side === "ours" ? [SDBOX, "systemd-udevd"] : referenceCommand("systemd-udevd");
  const path = join(scratchDirectory(), "script");
  const lines = [
    `export MACHINE=${machine.root} SDBOX=${quote(SDBOX)} SYSTEMD_DEVICE_VERIFY_SYSFS=0 SYSTEMD_IGNORE_CHROOT=1 SYSTEMD_PROC_CMDLINE=`,
    enter(hasRealInterfaces),
    `udevd=(${words(daemon)}); udevadm=(${words(udevadm)}); udevadm() { "\${udevadm[@]}" "$@"; }`,
    `mkfifo /run/to /run/from; ${words([process.execPath, join(import.meta.dir, "announce.ts")])} </run/to >/run/from &`,
    FUNCTIONS,
    script,
  ];
  writeFileSync(path, encodeBytes(lines.join("\n")));
  return ["unshare", "--mount", "--pid", "--kill-child", "--mount-proc", "bash", "-c", ISOLATE, path];
}

export function besideDaemon(machine: FakeMachine, script: string, options?: DaemonOptions): RunResult {
  return run(daemonCommand(machine, script, options));
}
