import { expect, test } from "bun:test";
import { mustRun } from "../../testdata/rig/run.ts";
import { inKernelSystem } from "../../testdata/uki/kernel-system.ts";

const PRELUDE = `exec 2>&1; k() { sdbox kernel-install "$@"; }; names() { find /efi -type f -printf '%P\\n' | sort; }
  rm -f /usr/lib/kernel/install.d/*; echo t >/etc/kernel/entry-token; layout() { echo layout=$1 >/etc/kernel/install.conf; }`;

const full = (layout) => `layout ${layout}; head -c 1200K /dev/zero >big; k add 1 linux big; before=$(files)
  k add 2 linux big; echo "status $?"; echo x >>big; k add 1 linux big; echo "status $?"; [ "$(files)" = "$before" ] && echo unchanged`;

/** Kills it before the nth call of each kind, until it gets through, and prints each state that was left. */
const killed = (
  layout,
) => `layout ${layout}; echo 3 >/etc/kernel/tries; cp linux new; echo >>new; mkdir -p /tmp/new; cp two /tmp/new/one
  state() { files | grep -v '#sdbox' | cksum; }
  reset() { rm -rf /efi/*; k add 1 linux one; for file in $(find /efi -name '*+3.*'); do mv $file \${file/+3/}; done; }
  reset; cp -a /efi /tmp/old-${layout}; k add 1 new /tmp/new/one; new=$(files)
  for call in fsync rename,renameat,renameat2 unlinkat; do
    for n in $(seq 20); do
      rm -rf /efi/*; cp -a /tmp/old-${layout}/* /efi
      (./strace -o /dev/null -e inject=$call:signal=KILL:when=$n sdbox kernel-install add 1 new /tmp/new/one; exit) 2>/dev/null && break
      sdbox bootctl check >/dev/null && echo "$call: boots" || echo "$call: broken"
      k add 1 new /tmp/new/one; [ "$(files)" = "$new" ] || echo "not mended"
    done
  done | sort -u`;

const scripts = {
  fullBls: full("bls"),
  fullUki: full("uki"),
  killedBls: killed("bls"),
  killedUki: killed("uki"),
  same: "layout bls; head -c 1200K /dev/zero >big; k add 1 linux big; echo quiet >/etc/kernel/cmdline; k add 1 linux big; grep -h options /efi/loader/entries/*",
  neighbours: "layout uki; for v in 6.1 6.1+deb13 6.1.1; do k add $v linux; done; k remove 6.1; names",
  failedRemoval: "layout bls; k add 1 linux; plugin 10-fail 'exit 4'; k remove 1; echo $?; names",
  badInput:
    "layout bls; k add 1 linux absent; mkdir -p d; cp two d/one; k add 1 linux one d/one; echo x >/etc/kernel/tries; k add 1 linux; find /efi /tmp/kernel-install* 2>/dev/null",
  savedOnWindows: String.raw`printf '\xef\xbb\xbflayout=bls\r\n' >/etc/kernel/install.conf; printf '\xff\xfe3\0\r\0\n\0' >/etc/kernel/tries
    printf '\xef\xbb\xbfa b\r\nc' >/etc/kernel/cmdline; k add 1 linux; names; grep -h options /efi/loader/entries/*`,
  installkernel:
    "layout bls; ln -sf /usr/local/bin/sdbox /tmp/installkernel; /tmp/installkernel 1 linux System.map /boot; names",
  packages: `layout bls; sdbox hooks kernel-install /etc; rm -f /etc/initramfs/post-update.d/systemd-boot; cp linux /boot/vmlinuz-1; cp one /boot/initrd.img-1
    run-parts --arg=1 --arg=/boot/vmlinuz-1 /etc/kernel/postinst.d; cat /efi/t/1/initrd.img-1
    cp two /boot/initrd.img-1; run-parts --arg=1 --arg=/boot/initrd.img-1 /etc/initramfs/post-update.d; cat /efi/t/1/initrd.img-1; echo
    run-parts --arg=2 --arg=/boot/initrd.img-2 /etc/initramfs/post-update.d
    DEB_MAINT_PARAMS="upgrade 1" run-parts --arg=1 /etc/kernel/postrm.d; names
    DEB_MAINT_PARAMS=remove run-parts --arg=1 /etc/kernel/postrm.d; echo removed; names; sdbox hooks --remove kernel-install /etc; find /etc -name '*sdbox'`,
};

/** This machine's strace, with the libraries that the tree lacks. */
const libraries = mustRun(["ldd", "/usr/bin/strace"]).match(/\/\S*libunwind\S*/g) ?? [];
const output = inKernelSystem(
  Object.fromEntries(
    Object.entries(scripts).map(([name, script]) => [name, `${PRELUDE}; export LD_LIBRARY_PATH=/in\n${script}`]),
  ),
  {
    strace: { from: "/usr/bin/strace" },
    ...Object.fromEntries(libraries.map((path) => [path.split("/").at(-1), { from: path }])),
  },
);

test.each(["fullBls", "fullUki"])("a full ESP is found before anything is written: %s", (name) => {
  expect(output[name]).toMatch(
    /^(Cannot install in \/efi: 1\.\dM is needed and \S+ is free.*\nstatus 1\n){2}unchanged\n$/,
  );
});

test.each(["killedBls", "killedUki"])(
  "a kill at any step leaves an entry that boots, and the next run mends the rest: %s",
  (name) => {
    expect(output[name]).toBe("fsync: boots\nrename,renameat,renameat2: boots\nunlinkat: boots\n");
  },
);

test("files that are there already need no room", () => {
  expect(output.same).toBe("options    quiet\n");
});

test("remove leaves the versions that only start alike", () => {
  expect(output.neighbours).toBe("EFI/Linux/t-6.1+deb13.efi\nEFI/Linux/t-6.1.1.efi\n");
});

test("a kernel stays while its entry does", () => {
  expect(output.failedRemoval).toEndWith("ended with status 4\n4\nloader/entries/t-1.conf\nt/1/linux\n");
});

test("bad input gets one line each, and leaves nothing behind", () => {
  expect(output.badInput.split("\n")).toEqual([
    expect.stringContaining("/in/absent: No such file"),
    expect.stringContaining("each would be called one"),
    "/etc/kernel/tries:1: expected the number of tries, not 'x'",
    "/efi",
    "",
  ]);
});

test("files with a byte-order mark, CRLF or UTF-16 mean the same", () => {
  expect(output.savedOnWindows).toBe("loader/entries/t-1+3.conf\nt/1/linux\noptions    a b c\n");
});

test("it serves as the kernel's installkernel", () => {
  expect(output.installkernel).toBe("loader/entries/t-1.conf\nt/1/linux\n");
});

test("Debian's packages add, update and remove through the hooks", () => {
  expect(output.packages).toBe("122\nloader/entries/t-1.conf\nt/1/initrd.img-1\nt/1/linux\nremoved\n");
});
