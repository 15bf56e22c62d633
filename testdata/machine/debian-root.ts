// A Debian 13 root that dpkg has really installed. Packages are fetched first; their scripts run with no network.

import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cached, debianMirror, unpackPackages } from "../rig/debian.ts";
import { writeFiles } from "../rig/guest/mod.ts";
import { mustRun } from "../rig/run.ts";

/** The root gets neither this machine's /sys nor its disks. */
const ENTER = `
  mkdir -p dev proc
  mount -t proc proc proc
  mount -t tmpfs tmpfs dev
  for node in null zero urandom; do touch dev/$node && mount --bind /dev/$node dev/$node; done
  ln -s /proc/self/fd dev/fd
  PATH=/usr/local/bin:/usr/sbin:/usr/bin exec chroot . sh -ec "$0"`;

export interface RootOptions {
  env?: Readonly<Record<string, string | undefined>>;
  /** Runs first, in the new namespaces and outside the root. */
  mounts?: string;
  isOnline?: boolean;
}

export function runInRoot(tree: string, script: string, { env, mounts = "", isOnline }: RootOptions = {}): string {
  const namespaces = ["--mount", "--pid", "--fork", "--kill-child", "--uts", "--ipc", ...(isOnline ? [] : ["--net"])];
  return mustRun(["unshare", ...namespaces, "sh", "-ec", mounts + ENTER, script], {
    cwd: tree,
    timeoutMs: 20 * 60 * 1000,
    env: { DEBIAN_FRONTEND: "noninteractive", ...env },
  });
}

/** Runs `script` with an apt that only downloads. */
export function fetchFor(tree: string, script: string): void {
  const setting = "etc/apt/apt.conf.d/download-only";
  writeFiles(tree, {
    [setting]: 'APT::Get::Download-Only "true";\n',
    "etc/resolv.conf": { from: "/etc/resolv.conf" },
    "etc/hosts": { from: "/etc/hosts" },
  });
  runInRoot(tree, script, { isOnline: true, env: { http_proxy: process.env.http_proxy } });
  for (const path of [setting, "etc/resolv.conf", "etc/hosts"]) rmSync(join(tree, path));
}

const BASE = ["?essential", "apt", "mawk"];

const INSTALL_BASE = `
  cd /var/cache/apt/archives
  ln -s mawk /usr/bin/awk
  dpkg --force-depends --install base-passwd_*.deb
  rm /usr/bin/awk
  dpkg --force-depends --install mawk_*.deb
  dpkg --force-depends --unpack *.deb
  dpkg --force-depends --configure --pending
  rm *.deb`;

function installBase(tree: string): void {
  unpackPackages("trixie", BASE, tree);
  mkdirSync(join(tree, "var/lib/dpkg"), { recursive: true });
  writeFiles(tree, {
    "var/lib/dpkg/status": "",
    "etc/apt/sources.list": `deb ${debianMirror()} trixie main\n`,
    "etc/apt/apt.conf.d/test": 'APT::Sandbox::User "root";\nAcquire::Languages "none";\nDpkg::Use-Pty "false";\n',
    "etc/dpkg/dpkg.cfg.d/test": "force-unsafe-io\npath-exclude=/usr/share/doc/*\npath-exclude=/usr/share/locale/*\n",
    // The recipe makes the initrd that counts.
    "etc/initramfs-tools/conf.d/test": "MODULES=list\nRESUME=none\nCOMPRESSLEVEL=1\n",
  });
  fetchFor(
    tree,
    `apt-get update; apt-get install --yes --no-install-recommends ${BASE.map((name) => `'${name}'`).join(" ")}`,
  );
  runInRoot(tree, INSTALL_BASE);
}

/** What debootstrap's minbase variant gives, and then `script`, which installs more. Not to be changed. */
export function debianRoot(script: string): string {
  const base = cached("debian-base", [BASE, INSTALL_BASE], installBase);
  return cached("debian-root", [base, script], (tree) => {
    mustRun(["cp", "-aT", base, tree]);
    fetchFor(tree, `apt-get update\n${script}`);
    runInRoot(tree, `${script}\napt-get clean`);
  });
}
