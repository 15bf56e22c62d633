// `check` beside the real systemd-boot, which reads some spellings differently from systemd's bootctl.

import { expect, test } from "bun:test";
import {
  bootGuest,
  efiProgram,
  guestInitrd,
  guestKernel,
  guestUki,
  KERNEL_CMDLINE,
  makeBootDisk,
} from "../../testdata/rig/guest/mod.ts";

/** The loader reports an entry only if it finds the kernel. */
const ENTRIES = {
  "chosen.conf": `linux "/os/linux"\ninitrd \\os\\initrd\noptions ${KERNEL_CMDLINE} entry=chosen`,
  "single.conf": "linux '/os/linux'",
  "mixed.conf": `linux "/os/linux'`,
  "open.conf": 'linux "/os/linux',
  "backslash.conf": "linux \\os\\linux",
  "doubled.conf": "linux os//linux",
  "dot.conf": "linux /os/./linux",
  "case.conf": "linux /OS/Linux",
  "comment.conf": "linux /os/linux # the kernel",
  "crlf.conf": "title a\r\nlinux /os/linux\r",
  "cr.conf": "title a\rlinux /os/linux\r",
  "architecture.conf": 'architecture "X64"\nlinux /os/linux',
  "auto-mine.conf": "linux /os/linux",
};

/** The specification forbids such names, so `check` faults them. */
const TOLERATED = { "6.1~rc1.conf": "linux /os/linux", "two words.conf": "linux /os/linux" };

const { checks } = await bootGuest({
  bootDisk: makeBootDisk({
    "EFI/BOOT/BOOTX64.EFI": { from: efiProgram("systemd-bootx64.efi") },
    "os/linux": { from: guestKernel().image },
    "EFI/Linux/auto-image.efi": { from: guestUki() },
    "os/initrd": { from: guestInitrd() },
    "loader/loader.conf": 'default "cho*"\n',
    ...Object.fromEntries(
      Object.entries({ ...ENTRIES, ...TOLERATED }).map(([name, text]) => [`loader/entries/${name}`, `${text}\n`]),
    ),
  }),
  checks: {
    booted: "cat /proc/cmdline",
    reported: String.raw`cat /sys/firmware/efi/efivars/LoaderEntries-* | tail -c +5 | iconv -f UTF-16LE | tr '\0' '\n'`,
    check: "mkdir -p /efi; mount /dev/disk/by-id/virtio-boot-part1 /efi; sdbox bootctl check --json=short",
  },
});
const errors = JSON.parse(checks.check.stdout).findings.filter(({ severity }) => severity === "error");
const isFaulted = (name) => errors.some(({ path }) => path.endsWith(`/${name}`));

test("a default in quotes chooses the entry", () => {
  expect(checks.booted.stdout).toEndWith("entry=chosen\n");
  expect(isFaulted("loader.conf")).toBe(false);
});

test("check faults exactly the entries that the loader leaves out", () => {
  const reported = checks.reported.stdout.split("\n");
  const names = [...Object.keys(ENTRIES), "auto-image.efi"];
  expect(names.filter(isFaulted)).toEqual(names.filter((name) => !reported.includes(name)));
  expect(Object.keys(TOLERATED).filter((name) => reported.includes(name) && isFaulted(name))).toHaveLength(2);
});
