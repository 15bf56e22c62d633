// A made-up machine: directories that stand in for /sys, /run, /etc and /dev in a mount namespace, so that
// udevadm can be run on hardware that no emulator has, and can write without harm.

import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { decodeBytes, encodeBytes } from "../../native/bytes.ts";
import { referenceCommand } from "../rig/reference.ts";
import { type RunOptions, type RunResult, run, SDBOX } from "../rig/run.ts";
import { scratchDirectory } from "../rig/scratch.ts";

export interface FakeDevice {
  /** Its subsystem is one or the other; a plain directory in the hierarchy has neither. */
  bus?: string;
  class?: string;
  driver?: string;
  uevent?: Record<string, string | number>;
  attributes?: Record<string, string | Uint8Array>;
  /** The lines of its entry in the udev database, and its ID there. */
  record?: { id: string; lines: string[] };
}

const ENTER = `set -e
for name in sys run etc; do mount --bind "$MACHINE/$name" /$name; done
for path in /usr/lib/udev /usr/lib/systemd/network; do [ ! -d $path ] || mount -t tmpfs none $path; done
mount -t tmpfs none /dev
mknod -m 666 /dev/null c 1 3; mknod -m 666 /dev/urandom c 1 9; ln -s /proc/self/fd /dev/fd
set +e`;

export const quote = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

export class FakeMachine {
  readonly root = scratchDirectory();
  /** The paths in /sys of the devices added so far. */
  readonly devices: string[] = [];

  constructor() {
    for (const path of ["sys/bus", "sys/class", "sys/devices", "run/udev"]) this.#makeDirectory(path);
    this.write("etc/passwd", "root:x:0:0::/:/bin/sh\ndaemon:x:1:1::/:/bin/sh\n");
    this.write("etc/group", "root:x:0:\ndisk:x:6:\n");
    this.write("etc/machine-id", "0123456789abcdef0123456789abcdef\n");
  }

  #makeDirectory(path: string): void {
    mkdirSync(join(this.root, path), { recursive: true });
  }

  write(path: string, content: string | Uint8Array): void {
    this.#makeDirectory(dirname(path));
    writeFileSync(join(this.root, path), typeof content === "string" ? encodeBytes(content) : content);
  }

  /** A relative link, as sysfs has them. */
  link(path: string, target: string): void {
    for (const directory of [dirname(path), target]) this.#makeDirectory(directory);
    symlinkSync(relative(join("/", dirname(path)), join("/", target)), join(this.root, path));
  }

  /** `path` is below /sys/devices; it is returned, to build on. */
  add(path: string, device: FakeDevice = {}): string {
    const { bus, class: kind, driver, attributes = {}, record } = device;
    const home = `/sys/devices/${path}`;
    const uevent = { ...device.uevent, ...(driver && { DRIVER: driver }) };
    this.write(
      `${home}/uevent`,
      Object.entries(uevent)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(""),
    );
    for (const [name, value] of Object.entries(attributes)) {
      this.write(`${home}/${name}`, typeof value === "string" ? `${value}\n` : value);
    }
    if (bus ?? kind) {
      this.link(`${home}/subsystem`, bus ? `/sys/bus/${bus}` : `/sys/class/${kind}`);
      this.link(`${bus ? `/sys/bus/${bus}/devices` : `/sys/class/${kind}`}/${basename(path)}`, home);
      this.devices.push(home);
    }
    if (driver) this.link(`${home}/driver`, `/sys/bus/${bus}/drivers/${driver}`);
    const { MAJOR, MINOR } = device.uevent ?? {};
    if (MAJOR) this.link(`/sys/dev/${kind === "block" ? "block" : "char"}/${MAJOR}:${MINOR}`, home);
    if (record === undefined) return path;
    this.write(`/run/udev/data/${record.id}`, `${record.lines.join("\n")}\nV:1\n`);
    for (const line of record.lines.filter((text) => text.startsWith("G:"))) {
      this.write(`/run/udev/tags/${line.slice(2)}/${record.id}`, "");
    }
    return path;
  }

  /** The words that run a bash script on this machine; `ours` and `real` in it are the two udevadm. */
  command(script: string): string[] {
    const path = join(scratchDirectory(), "script");
    const real = referenceCommand("udevadm").map(quote).join(" ");
    const functions = `ours() { ${quote(SDBOX)} udevadm "$@"; }\nreal() { ${real} "$@"; }`;
    const settings = `MACHINE=${this.root}; export SYSTEMD_DEVICE_VERIFY_SYSFS=0`;
    writeFileSync(path, encodeBytes([settings, ENTER, functions, script].join("\n")));
    return ["unshare", "--mount", "--net", "bash", path];
  }

  shell(script: string, options?: RunOptions): RunResult {
    return run(this.command(script), options);
  }

  /** The output and exit status of both udevadm for each list of arguments, after the script `setUp`. */
  runBoth(commands: readonly (readonly string[])[], setUp = ""): Record<"ours" | "real", Record<string, string>> {
    const out = scratchDirectory();
    const lines = commands.flatMap((words, index) =>
      ["ours", "real"].map(
        (side) => `{ ${side} ${words.map(quote).join(" ")}; echo "status $?"; } >${out}/${side}${index}`,
      ),
    );
    const { status, stderr } = this.shell([setUp, ...lines].join("\n"));
    if (status !== 0 || stderr.includes("Internal error"))
      throw new Error(stderr.match(/.*Internal error.*/)?.[0] ?? stderr);
    const results = (side: string) =>
      Object.fromEntries(
        commands.map((words, index) => [
          words.join(" "),
          normalize(decodeBytes(readFileSync(`${out}/${side}${index}`))),
        ]),
      );
    return { ours: results("ours"), real: results("real") };
  }
}

const sortWords = (text: string, separator: string): string => text.split(separator).sort().join(separator);

const sortLines = (text: string): string => `${sortWords(text.slice(0, -1), "\n")}\n`;

/** Sorts what systemd keeps in hash tables, links and tags, and hides the time of a simulation. */
export function normalize(output: string): string {
  return output
    .replace(/(DEVLINKS(?:=|":")'?)([^\n'"]*)/g, (_, name, links) => name + sortWords(links, " "))
    .replace(/(TAGS(?:=|":")'?)([^\n'"]*)/g, (_, name, tags) => name + sortWords(tags, ":"))
    .replace(/(^[^\w\n]*S: .*\n)+/gm, sortLines)
    .replace(/^((?:Tags:|Device node symlinks:.*)\n)((?: {2}.*\n)+)/gm, (_, title, lines) => title + sortLines(lines))
    .replace(/^ {2}USEC_INITIALIZED=\d{5,}$/m, "  USEC_INITIALIZED=now");
}
