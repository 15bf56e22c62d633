// A Debian 13 tree, thrown away afterwards, in which systemd's kernel-install and ours can both run.

import { runGenerator } from "../initrd/generators.ts";
import { buildPe } from "../pe/build.ts";
import type { Files } from "../rig/guest/mod.ts";
import { referenceRoot } from "../rig/reference.ts";
import { emptyKernel } from "./images.ts";

export const MACHINE_ID = "0123456789abcdef0123456789abcdef";

/** `fresh` gives an empty ESP at /efi and a system with nothing configured; `files` prints what is on the ESP. */
const PRELUDE = String.raw`
  set +e; mkdir -p /efi /tmp /var/tmp; rm /usr/lib/kernel/install.d/*dracut*; cp /usr/lib/os-release /in; cd /in
  export SYSTEMD_ESP_PATH=/efi LANG=C.UTF-8
  mount -t tmpfs tmpfs /usr/lib/modules; mount -t tmpfs -o size=2M tmpfs /efi
  fresh() {
    rm -rf /efi/* /boot/* /usr/lib/modules/{*,.??*} /tmp/* /etc/kernel /etc/machine-info /etc/os-release; mkdir -p /etc/kernel/install.d
    cp os-release /etc; echo ${MACHINE_ID} >/etc/machine-id; echo root=/dev/vda >/etc/kernel/cmdline
  }
  plugin() { printf '#!/bin/sh\n%s\n' "$2" >/etc/kernel/install.d/$1.install; chmod +x /etc/kernel/install.d/$1.install; }
  files() {
    find /efi /usr/lib/modules -mindepth 1 -printf '%p %m\n' | sort
    find /efi -name '*.conf' | sort | xargs -r grep -hv '^# File created'
    find /efi -type f ! -name '*.conf' | sort | xargs -r cksum
  }`;

/** Runs each script in a shell of its own after `fresh`, in a directory with kernels and initrds. Returns their output. */
export function inKernelSystem<Name extends string>(
  scripts: Record<Name, string>,
  more: Files = {},
): Record<Name, string> {
  const uki = buildPe([".osrel", ".linux"].map((name) => ({ name, data: "ID=uki" })));
  const inputs = { linux: emptyKernel(), plain: "not PE", "uki.efi": uki, one: "1", two: "22", ...more };
  const files = Object.fromEntries(Object.entries(inputs).map(([name, content]) => [`in/${name}`, content]));
  const parts = Object.values<string>(scripts).map((script) => `(fresh\n${script}\n); printf '\\0'`);
  const { status, stdout, stderr } = runGenerator(
    "source /in/script",
    { ...files, "in/script": [PRELUDE, ...parts].join("\n") },
    { layers: [referenceRoot()] },
  );
  if (status !== 0) throw new Error(`The scripts ended with ${status}: ${stderr}`);
  const outputs = stdout.split("\0");
  return Object.fromEntries(Object.keys(scripts).map((name, index) => [name, outputs[index]])) as Record<Name, string>;
}
