import { expect, test } from "bun:test";
import { Random } from "../../testdata/rig/random.ts";
import { inKernelSystem, MACHINE_ID } from "../../testdata/uki/kernel-system.ts";

const CASES = Number(process.env.SDBOX_CASES ?? 25);
const random = new Random();

const TELL = `echo "$0 $*" >>/tmp/told; env | grep -E '^(KERNEL_INSTALL|LC_)' | grep -v STAGING | sort >>/tmp/told; ls "$KERNEL_INSTALL_STAGING_AREA" >>/tmp/told`;
const STAGE = 'cd "$KERNEL_INSTALL_STAGING_AREA"; echo a >initrd-z; echo b >microcode.cpio; echo c >other';

function randomScenario() {
  const maybe = (chance, ...choices) => (random.chance(chance) ? random.pick(choices) : "");
  const setUp = [
    maybe(
      0.7,
      ...["bls", "bls", "uki", "auto", "foo"].map((layout) => `echo layout=${layout} >/etc/kernel/install.conf`),
    ),
    maybe(0.1, "mkdir /etc/kernel/install.conf.d; echo uki_generator=other >/etc/kernel/install.conf.d/a.conf"),
    maybe(
      0.4,
      "echo tok >/etc/kernel/entry-token",
      "mkdir /efi/tok; echo tok >/etc/kernel/entry-token",
      `mkdir /efi/${MACHINE_ID}`,
    ),
    maybe(
      0.4,
      "mkdir -p /efi/loader; echo type1 >/efi/loader/entries.srel",
      "mkdir -p /efi/loader; echo x >/efi/loader/entries.srel",
    ),
    maybe(0.4, "echo 3 >/etc/kernel/tries"),
    maybe(
      0.4,
      String.raw`printf 'a  b\n# c\n\t"d  e"\n' >/etc/kernel/cmdline`,
      "echo systemd.machine_id=1 >/etc/kernel/cmdline",
      ": >/etc/kernel/cmdline",
    ),
    maybe(0.3, "echo ID=i >/etc/os-release", `printf 'ID=i\\nIMAGE_ID=image\\nPRETTY_NAME="A b"\\n' >/etc/os-release`),
    maybe(0.2, "export MACHINE_ID=11111111111111111111111111111111", "export BOOT_ROOT=/efi/sub; mkdir /efi/sub"),
    maybe(0.3, "echo packaged >/boot/initrd.img-1.0"),
    maybe(
      0.2,
      "for d in /usr/lib/modules/{1,2}.0/dtb/a; do mkdir -p $d; echo $d >$d/b.dtb; done; echo a/b.dtb >/etc/kernel/devicetree",
    ),
    maybe(0.2, String.raw`printf '[UKI]\nInitrd=/in/two\nOSRelease=ID=conf\nUname=no\n' >/etc/kernel/uki.conf`),
    maybe(0.3, `plugin 58-stage '${STAGE}'`),
    maybe(0.6, `plugin ${random.pick(["10-tell", "70-tell", "95-tell"])} "$TELL"`),
    maybe(
      0.2,
      "plugin 80-stop 'exit 77'",
      "ln -s /dev/null /etc/kernel/install.d/55-initrd.install",
      `plugin 90-loaderentry "$TELL"`,
    ),
  ];
  const options = maybe(
    0.3,
    "--entry-token=os-id",
    "--entry-token=literal:x",
    "--entry-token=machine-id",
    "--make-entry-directory=yes",
  );
  const kernel = () => `${random.pick(["linux", "linux", "uki.efi"])} ${random.pick(["", "one", "one two"])}`;
  const commands = [
    `inspect ${maybe(0.5, "--json=short")} 1.0 ${kernel()}`,
    `add 1.0 ${kernel()}`,
    `add ${random.pick(["1.0", "2.0"])} ${kernel()}`,
    "remove 1.0",
  ];
  return [...setUp.filter(Boolean), ...commands.map((command) => `k ${options} ${command}`)].join("\n");
}

const MODULES = "for v in 1.9 1.10 .hidden; do mkdir /usr/lib/modules/$v; done; cp linux /usr/lib/modules/1.10/vmlinuz";
const scenarios = {
  list: `${MODULES}; k list; k list --json=pretty; LANG=C k list --no-legend`,
  "add-all, and the usual image": `${MODULES}; mkdir /efi/${MACHINE_ID}; k add-all; k remove 1.10; k add 1.10 -; k add 1.9 ''`,
  depmod: "mkdir -p /usr/lib/modules/1/kernel; k add 1 linux; k remove 1",
  "a failing plug-in": "plugin 10-fail 'exit 3'; k add 1 linux; k remove 1",
  "a list of plug-ins": `plugin a "$TELL"; export KERNEL_INSTALL_PLUGINS=/etc/kernel/install.d/a.install; k add 1 linux one; KERNEL_INSTALL_PLUGINS= k add 1 uki.efi; KERNEL_INSTALL_BYPASS=1 k add 1 linux`,
  "another configuration directory":
    "mkdir -p /tmp/c; cd /tmp/c; echo layout=bls >install.conf; echo c >entry-token; echo 5 >tries; echo x >cmdline; KERNEL_INSTALL_CONF_ROOT=/tmp/c k add 1 /in/linux",
  "an initrd in the entry's directory": `echo layout=bls >/etc/kernel/install.conf; plugin 50-own '[ $1 = remove ] || echo i >$3/initrd'; k add 1 plain`,
  "a root": `mkdir -p /tmp/r/{etc/kernel,boot,usr/lib/modules/7}; cp /etc/machine-id /tmp/r/etc; unset SYSTEMD_ESP_PATH; k --root=/tmp/r; k --root=/tmp/r list; k --root=/tmp/r add 7 -`,
  "a root without /boot": `mkdir -p /tmp/bare/{etc,usr/lib/modules/7}; cp /etc/machine-id /tmp/bare/etc; unset SYSTEMD_ESP_PATH; k --root=/tmp/bare list; BOOT_ROOT=/etc k --root=/tmp/bare list`,
  mistakes: "k remove; k add 1 absent; k add a/b linux; k list 1; k nothing; k --entry-token=x; k",
  ...Object.fromEntries(Array.from({ length: CASES }, (_, index) => [`random ${index}`, randomScenario()])),
};

function runAll(command) {
  // 257's plug-in for Debian's initrd prints a remark to stdout.
  const prelude = `TELL='${TELL.replaceAll("'", "'\\''")}'
    k() { echo "$ $*"; : >/tmp/told; ${command} "$@" | grep -v 'not installing an initrd'; echo "status \${PIPESTATUS[0]}"; cat /tmp/told; files; }`;
  return inKernelSystem(
    Object.fromEntries(Object.entries(scenarios).map(([name, script]) => [name, `${prelude}\n${script}`])),
  );
}

const [real, ours] = ["kernel-install", "sdbox kernel-install"].map(runAll);

test.each(Object.keys(scenarios))("the output, the plug-ins' view and the ESP are the same: %s", (name) => {
  expect(real[name]).toContain("status ");
  expect(ours[name], scenarios[name]).toBe(real[name]);
});
