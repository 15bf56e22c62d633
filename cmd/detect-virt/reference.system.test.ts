import { afterAll, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { outcome, startMockMachine } from "../../testdata/rig/mock-machine.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { run, SDBOX } from "../../testdata/rig/run.ts";

const machine = await startMockMachine();
afterAll(() => machine[Symbol.asyncDispose]());

function expectSame(args, { wrapper = [], runner = machine.run, env = {}, suite = "trixie" } = {}) {
  const [ours, theirs] = [[SDBOX, "systemd-detect-virt"], referenceCommand("systemd-detect-virt", suite)].map(
    (tool) => ({
      command: [...wrapper, ...args],
      ...outcome(runner([...wrapper, ...tool, ...args], { env })),
    }),
  );
  expect(ours).toEqual(theirs);
}

const dmi = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, text]) => [`sys/class/dmi/id/${name}`, `${text}\n`]));
const bios = (isVirtual) => ({
  "sys/firmware/dmi/entries/0-0/raw": Buffer.alloc(26)
    .fill(24, 1, 2)
    .fill(isVirtual ? 16 : 0, 19, 20),
});

test.each([
  {},
  { "proc/vz/x": "" },
  { "proc/vz/x": "", "proc/bc/x": "" },
  { "proc/sys/kernel/osrelease": "5.15.0-microsoft-standard-WSL2\n" },
  { "proc/sys/kernel/osrelease": "5.15.0-microsoft-azure\n" },
  { "run/host/container-manager": "lxc\n", "run/systemd/container": "rkt\n" },
  { "run/host/container-manager": "", "run/systemd/container": "systemd-nspawn\n" },
  { "run/systemd/container": "unheard-of\n", "run/.containerenv": "" },
  { "run/systemd/container": "oci\n", "run/.containerenv": "" },
  { "proc/1/environ": "A=1\0container=oci\0" },
  { "proc/1/environ": "container=pouch\0" },
  { "proc/1/environ": "container=\0" },
  { "proc/1/environ": "xcontainer=lxc\0" },
  { "run/.containerenv": "", ".dockerenv": "" },
  { ".dockerenv": "" },
])("the container in %j", (files) => {
  machine.reset(files);
  for (const suite of ["trixie", "sid"]) expectSame([], { suite });
  expectSame(["-c"]);
  rmSync(`${machine.root}/.dockerenv`, { force: true });
});

test.each(
  [
    ...["QEMU", "VMware, Inc.", "innotek GmbH", "Xen", "Bochs", "Parallels", "BHYVE", "Dell Inc."].map((sys_vendor) =>
      dmi({ sys_vendor }),
    ),
    dmi({ product_name: "VirtualBox", sys_vendor: "QEMU" }),
    dmi({ product_name: "KVM", sys_vendor: "Xen" }),
    dmi({ product_name: "Google Compute Engine" }),
    dmi({ product_name: "m5.large", sys_vendor: "Amazon EC2" }),
    dmi({ product_name: "m5.metal", sys_vendor: "Amazon EC2" }),
    { ...dmi({ product_name: "m5.large", sys_vendor: "Amazon EC2" }), ...bios(false) },
    { ...dmi({ product_name: "m5.metal", sys_vendor: "Amazon EC2" }), ...bios(true) },
    bios(true),
    { "proc/cpuinfo": "processor\t: 0\nvendor_id\t: User Mode Linux\n" },
    { "proc/xen/capabilities": "" },
    { "proc/xen/capabilities": "control_d\n" },
    { "proc/xen/capabilities": "", "sys/hypervisor/properties/features": "000028f0\n" },
    { "sys/hypervisor/type": "xen\n" },
  ].map((files, index) => [index, files]),
)("virtual machine %d", (_, files) => {
  machine.reset(files);
  expectSame(["-v"]);
});

test("options", () => {
  machine.reset();
  for (const words of ["--list", "--list-cvm", "--cvm", "-q --cvm", "-q", "-cq", "-c -v", "extra", "--private-users"])
    expectSame(words.split(" "));
});

test("namespaces and chroots", () => {
  const wrappers = ["unshare -r", "unshare -U", "unshare -m", "unshare -C", "unshare -pf --mount-proc"];
  for (const wrapper of wrappers.map((words) => words.split(" "))) {
    for (const option of ["--private-users", "-c"]) expectSame([option], { wrapper, runner: run });
  }
  const asInit = ["unshare", "-pf"];
  for (const container of [undefined, "", "lxc"]) expectSame(["-c"], { wrapper: asInit, env: { container } });
  const underInit = ["unshare", "-pf", "--mount-proc", "sh", "-c"];
  for (const script of ['"$@"; exit', 'mount --rbind / /mnt && chroot /mnt "$@"; exit']) {
    for (const env of [{}, { SYSTEMD_IGNORE_CHROOT: "1" }, { SYSTEMD_IN_CHROOT: "1" }]) {
      expectSame(["-r"], { wrapper: [...underInit, script, "sh"], runner: run, env });
    }
  }
});
