// systemd's own refuses to run in a container, so both run in a guest, on made-up EFI variables.

import { expect, test } from "bun:test";
import { loaderVariable, variablePath } from "../../core/efi/variables.ts";
import { bootGuest } from "../../testdata/rig/guest/mod.ts";

const prelude = `
  counted() { rm -rf /run/[ab]; mkdir -p /run/{a,b}/d; cp "$1" ${variablePath(loaderVariable("LoaderBootCountPath"))}; shift; for name; do touch /run/b/d/$name; done; }
  try() { for verb; do $TOOL --path=/run/a --path=/run/b $verb; echo "$verb: $? $(ls /run/b/d | xargs)"; done; }`;

const REPORTED = {
  usual: "\\d\\a+2-1.efi",
  last: "\\d\\a+0-3.efi",
  padded: "/d/a+b+02-03.conf",
  fresh: "\\d\\a+2",
  uncounted: "\\d\\a.efi",
  outside: "\\d\\..\\d\\a+1.efi",
};

const compared = {
  "without UEFI":
    "umount /sys/firmware; try status; mount -t tmpfs tmpfs /sys/firmware; mkdir -p /sys/firmware/efi/efivars",
  "without counting": "rm -f /sys/firmware/efi/efivars/*; try '' good",
  "every change of state":
    "counted usual a+2-1.efi; try status good status good bad status indeterminate bad good indeterminate",
  "the last try": "counted last a+0-3.efi; try status bad good bad indeterminate",
  "odd names": "counted padded a+b+02-03.conf; try bad good; counted fresh a+2; try bad",
  "a good twin": "counted usual a+2-1.efi a.efi; try status good",
  mistakes: "counted usual; try status good; counted uncounted a.efi; try good; counted outside a+1.efi; try good",
};

const { checks } = await bootGuest({
  prelude,
  files: Object.fromEntries(
    Object.entries(REPORTED).map(([name, path]) => [name, Buffer.from(`\x06\0${path}\0`, "utf16le")]),
  ),
  checks: {
    setUp: "mount -t tmpfs tmpfs /sys/firmware",
    ...Object.fromEntries(
      Object.entries(compared).flatMap(([name, script]) => [
        [`real ${name}`, `TOOL=systemd-bless-boot; ${script}`],
        [`ours ${name}`, `TOOL=/sdbox/links/systemd-bless-boot; ${script}`],
      ]),
    ),
  },
});

test.each(Object.keys(compared))("the output, status and names are the same: %s", (name) => {
  expect(checks[`ours ${name}`].stdout, checks[`real ${name}`].stderr).toBe(checks[`real ${name}`].stdout);
  expect(checks[`real ${name}`].stdout).toMatch(/: [01] /);
});
