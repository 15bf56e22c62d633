import { afterAll, expect, test } from "bun:test";
import { chmodSync, mkdirSync, symlinkSync, utimesSync } from "node:fs";
import { hostname, release } from "node:os";
import { CPU_FEATURE_NAMES } from "../../core/conditions/cpu-features.ts";
import { MACHINE_ID, startMockMachine } from "../../testdata/rig/mock-machine.ts";
import { Random } from "../../testdata/rig/random.ts";
import { referenceCommand } from "../../testdata/rig/reference.ts";
import { SDBOX } from "../../testdata/rig/run.ts";

const [machine, random] = [await startMockMachine(), new Random()];
afterAll(() => machine[Symbol.asyncDispose]());

/** Each verdict, in the order in which it was reached. */
function verdicts({ status, stdout, stderr }) {
  const lines = stderr.split("\n").flatMap((line) => {
    const undecided = /result for (.*), assuming failed|: (\w+=.*) failed, since it has no answer/.exec(line);
    return undecided ? `${undecided[1] ?? undecided[2]} has no answer` : /(succeeded|failed)\.$/.test(line) ? line : [];
  });
  return { status, stdout, lines };
}

function expectSame(words, { wrapper = [], env = {}, suite = "trixie" } = {}) {
  const [ours, theirs] = [[SDBOX, "systemd-analyze"], referenceCommand("systemd-analyze", suite)].map((tool) =>
    machine.run([...wrapper, ...tool, "condition", ...words], { env }),
  );
  expect(verdicts(ours), `${JSON.stringify(env)} ${words.slice(0, 4).join(" ")}`).toEqual(verdicts(theirs));
  return verdicts(ours).lines;
}

/** With "|" none ends the evaluation, so one run tries them all, plain and negated. */
function expectEach(valuesByName, options) {
  const words = Object.entries(valuesByName).flatMap(([name, values]) =>
    values.flatMap((value) => [`Condition${name}=|${value}`, `Condition${name}=|!${value}`]),
  );
  expect(expectSame(words, options)).toHaveLength(words.length + 1);
}

const generated = (count, pieces) =>
  Array.from(
    { length: count },
    () =>
      Array.from({ length: random.between(1, 4) }, () => random.pick(pieces))
        .join("")
        .trim() || "x",
  );
const OPERATORS = ["<", "<=", "=", "==", "!=", "<>", ">=", ">", "$=", "!$=", " "];
const forAll = (names, values) => Object.fromEntries(names.split(" ").map((name) => [name, values]));

test("paths", () => {
  const clutter = {
    "run/clutter/.hidden": "",
    "run/clutter/a~": "",
    "run/clutter/a.dpkg-old": "",
    "run/clutter/lost+found": "",
  };
  machine.reset({ "run/empty": "", "run/text": "x", "run/program": "x", "run/full/a.conf": "", ...clutter });
  chmodSync(`${machine.root}/run/program`, 0o701);
  for (const [name, target] of Object.entries({ link: "text", dangling: "none", loop: "loop", "to-mount": "frozen" })) {
    symlinkSync(target, `${machine.root}/run/${name}`);
  }
  const mounts =
    "mkdir -p /run/bare /run/frozen; mount -t tmpfs -o ro tmpfs /run/frozen; mount --bind /run/text /run/empty";
  const names =
    "empty text program full bare clutter link dangling loop frozen to-mount none text/x full/ ./full//a.conf";
  const paths = ["/", ...names.split(" ").map((name) => `/run/${name}`)];
  const kinds =
    "PathExists PathIsDirectory PathIsSymbolicLink PathIsMountPoint PathIsReadWrite PathIsEncrypted DirectoryNotEmpty FileNotEmpty FileIsExecutable";
  const globs = [
    "/run/f*/*.conf",
    "/run/{none,text}",
    "/run/clutter/*n",
    "/run/clutter/.*n",
    "/run/dangl*",
    "/run/te[a-z]?",
    "/none/*",
  ];
  const wrapper = ["unshare", "--mount", "sh", "-c", `${mounts}; exec "$@"`, "sh"];
  expectEach({ ...forAll(kinds, paths), PathExistsGlob: [...globs, ...paths] }, { wrapper });
});

test("the machine and the process", () => {
  machine.reset({ "run/given/token": "", "run/sealed/other": "", "proc/cmdline": 'quiet a=1 b="x y" rd.c a_b\n' });
  const values = {
    Architecture: ["x86-64", "x86", "arm64", "native", "unknown"],
    Host: [
      hostname(),
      hostname().toUpperCase(),
      "*",
      "other",
      MACHINE_ID,
      "1".repeat(32),
      "%H",
      "%m",
      "%n%N%p%i%j%f%E%d%u%o%w%%",
    ],
    Virtualization: ["yes", "no", "vm", "container", "kvm", "qemu", "docker", "none", "private-users"],
    KernelCommandLine: ["quiet", "qui", "a", "a=1", "a=", "b=x y", "c", "rd.c", "a-b"],
    Credential: ["token", "other", "absent", "a/b"],
    Environment: ["TZ", "TZ=UTC", "TZ=", "T", "EMPTY", "EMPTY="],
    Capability: ["CAP_CHOWN", "cap_sys_boot", "chown", "0", "40", "41", "62", "63", "-1"],
    User: ["root", "0", "alice", "1000", "@system", "unknown", "00"],
    Group: ["root", "0", "staff", "1001", "50", "@system"],
    CPUFeature: [...CPU_FEATURE_NAMES, "avx512f", "constructor"],
    CPUs: ["1", "=1", ">1", "< 2", "!=1", "<>0", "9999", "x", "$=1", "0x1"],
    Memory: ["1", ">1M", "<1K", "<= 1P", "=1G", "1.5M", "1 M", "x"],
    FirstBoot: ["yes", "0", "x"],
  };
  const env = { CREDENTIALS_DIRECTORY: "/run/given", ENCRYPTED_CREDENTIALS_DIRECTORY: "/run/sealed", EMPTY: "" };
  expectEach(values, { env });
  const other = "setarch i686 taskset -c 0 setpriv --bounding-set=-chown --groups=50".split(" ");
  expectEach(values, { wrapper: other });
  machine.reset({
    "run/systemd/container": "docker\n",
    "run/systemd/first-boot": "",
    "proc/1/cmdline": "init\0a=1\0b=x y\0",
  });
  expectEach(values);
});

test("generated comparisons", () => {
  machine.reset({
    "sys/class/dmi/id/bios_version": "1.5 beta \n",
    "sys/firmware/devicetree/base": "",
    "proc/device-tree/compatible": "acme,one\0acme\0",
  });
  const fields = generated(150, [...OPERATORS, "1.5", "1*", '"1.5 beta"', "2"]).map(
    (text) => `smbios-field(bios_version${text})`,
  );
  expectEach({
    KernelVersion: generated(300, [...OPERATORS, release(), "1", "99", "*", '"> 2"', '"']),
    OSRelease: [
      ...generated(300, [...OPERATORS, "ID", "VERSION_ID", "12.5", "m*"]),
      ...OPERATORS.flatMap((sign) => [`ID${sign}mock`, `VERSION_ID${sign}9`, `NONE${sign}1`]),
    ],
    Firmware: [
      ...fields,
      "uefi",
      "device-tree",
      "x",
      "smbios-field(none = 1)",
      "smbios-field(a/b = 1)",
      "smbios-field(bios_version > 1",
      ...["(acme)", "(acme,)", "()", "(acme"].map((rest) => `device-tree-compatible${rest}`),
    ],
  });
});

test("power supplies", () => {
  const supplies = {
    mains: { type: "Mains", online: 1 },
    unplugged: { type: "Mains", online: 0 },
    draining: { type: "Battery", status: "Discharging", present: 1 },
    full: { type: "Battery", status: "Full" },
    mouse: { type: "Battery", status: "Discharging", scope: "Device" },
    removed: { type: "Battery", status: "Discharging", present: 0 },
    usb: { type: "USB", online: 2 },
  };
  for (const names of [
    "unplugged",
    "mains draining",
    "unplugged draining",
    "unplugged full",
    "mouse",
    "removed",
    "usb draining",
  ]) {
    const files = names
      .split(" ")
      .flatMap((name) =>
        Object.entries({ ...supplies[name], uevent: "" }).map(([key, value]) => [
          `sys/devices/supplies/${name}/${key}`,
          `${value}\n`,
        ]),
      );
    machine.reset({ ...Object.fromEntries(files), "sys/bus/none": "", "sys/devices/supplies/uevent": "" });
    mkdirSync(`${machine.root}/sys/class/power_supply`, { recursive: true });
    for (const name of names.split(" ")) {
      symlinkSync(`../../devices/supplies/${name}`, `${machine.root}/sys/class/power_supply/${name}`);
      symlinkSync("../../../class/power_supply", `${machine.root}/sys/devices/supplies/${name}/subsystem`);
    }
    expectEach({ ACPower: ["yes", "no", "x"] }, { env: { SYSTEMD_DEVICE_VERIFY_SYSFS: "0", SUPPLIES: names } });
  }
});

test("pressure", () => {
  const text = "some avg10=40.00 avg60=30.00 avg300=20.50 total=1\nfull avg10=4.00 avg60=3.00 avg300=2.05 total=1\n";
  const limits = [
    "2.04%",
    "2.05%",
    "20.5%",
    "20%",
    "3%/1min",
    "3%/10sec",
    "35% / 1min",
    "21‰",
    "204‱",
    "101%",
    "5",
    "5%/2min",
    "1.234%",
  ];
  for (const content of [text, text.replace(/full.*\n/, ""), undefined]) {
    machine.reset(
      content && Object.fromEntries(["cpu", "io", "memory"].map((name) => [`proc/pressure/${name}`, content])),
    );
    expectEach(forAll("CPUPressure IOPressure MemoryPressure", limits));
  }
});

test("what needs an update, by the stamp, the kernel's switch and the initrd", () => {
  machine.reset({ "run/old/.updated": "", "run/new/.updated": "", "run/never/x": "" });
  utimesSync(`${machine.root}/run/old/.updated`, 1, 1);
  utimesSync(`${machine.root}/run/new/.updated`, 2 ** 32, 2 ** 32);
  const lines = [
    "systemd.condition_needs_update",
    "systemd.condition-needs-update=0",
    "systemd.condition_needs_update=x",
    "rd.systemd.condition_needs_update=1",
    "",
  ];
  for (const SYSTEMD_IN_INITRD of ["0", "1"]) {
    for (const SYSTEMD_PROC_CMDLINE of lines) {
      expectEach(
        { NeedsUpdate: ["/run/old", "/run/new", "/run/never"] },
        { env: { SYSTEMD_IN_INITRD, SYSTEMD_PROC_CMDLINE } },
      );
    }
  }
  machine.reset({ "etc/initrd-release": "" });
  expectEach({ NeedsUpdate: ["/etc"] });
});

test("the kernel's switch decides on the first boot, although no process 1 has read it", () => {
  machine.reset();
  const status = (line) =>
    machine.ours(["systemd-analyze", "condition", "ConditionFirstBoot=yes"], { env: { SYSTEMD_PROC_CMDLINE: line } })
      .status;
  expect([status("systemd.condition_first_boot"), status("quiet")]).toEqual([0, 1]);
  machine.reset({ "run/systemd/first-boot": "" });
  expect([status("systemd.condition-first-boot=no"), status("quiet")]).toEqual([1, 0]);
  expectEach({ FirstBoot: ["yes"] }, { env: { SYSTEMD_FIRST_BOOT: "0" } });
});

test("generated lists", () => {
  machine.reset();
  const values = [
    "/etc",
    "/none",
    "!/etc",
    "|/etc",
    "|/none",
    "|!/none",
    "",
    "relative",
    "/etc/../etc",
    "!|/etc",
    "/%Z",
  ];
  const word = () =>
    random.pick([
      `${random.pick(["Condition", "Assert"])}PathExists=${random.pick(values)}`,
      `ConditionCPUs = ${random.pick(["| ! 1", "1", "x", "|x", ""])}`,
    ]);
  for (let round = 0; round < 40; round++) expectSame(Array.from({ length: random.between(1, 4) }, word));
  for (const words of [[], ["Foo=1"], ["ConditionHost"], ["ConditionHost=x", "-q"], ["AssertFirmware=uefi"]])
    expectSame(words);
});

test("the conditions of a unit", () => {
  const unit = (...lines) => `[Unit]\n${lines.join("\n")}\n[Service]\nExecStart=/bin/true\n`;
  const dropIn = (line) => `[Unit]\n${line}\n`;
  machine.reset({
    "etc/systemd/system/plain.service": unit("ConditionPathExists=/etc", "AssertUser=root"),
    "run/systemd/system/plain.service": unit("ConditionPathExists=/none"),
    "run/systemd/system/a-b@.service": unit("ConditionHost=|%i %I %p %j %f %N"),
    "run/systemd/system/a-b@.service.d/1.conf": dropIn("ConditionHost=|template"),
    "etc/systemd/system/a-b@x-y.service.d/1.conf": dropIn("ConditionHost=|instance"),
    "etc/systemd/system/a-.service.d/2.conf": dropIn("ConditionHost=|family"),
    "etc/systemd/system/service.d/3.conf": dropIn("ConditionHost=|*"),
    "etc/systemd/system/blank.service": "",
    "run/image/etc/systemd/system/inside.service": unit("ConditionPathExists=/run/image"),
  });
  const cases = [
    "plain.service",
    "plain",
    "a-b@x-y.service",
    "a-b@.service",
    "a-b@.service --instance=z",
    "blank.service",
    "none.service",
    "plain.service ConditionUser=0",
    "inside.service --root=/run/image",
  ];
  for (const words of cases) expectSame(`--unit=${words}`.split(" "));
});

test("aliases and linked units, and the specifiers of the shell and the unit's file", () => {
  const unit = "[Service]\nExecStart=/bin/true\n[Unit]\nConditionHost=|%n %s %y %Y\n";
  const dropIn = (name) => ({
    [`run/systemd/system/${name}.service.d/${name}.conf`]: `[Unit]\nConditionHost=|${name}`,
  });
  machine.reset({
    "run/systemd/system/real.service": unit,
    "run/systemd/system/many@.service": unit,
    "run/elsewhere/far.service": unit,
    ...Object.assign({}, ...["real", "alias", "second", "many@", "other@", "linked", "far"].map(dropIn)),
  });
  const links = {
    alias: "real.service",
    second: "/run/systemd/system/alias.service",
    "other@": "many@.service",
    linked: "../../elsewhere/far.service",
    loop: "loop.service",
    masked: "/dev/null",
  };
  for (const [name, target] of Object.entries(links))
    symlinkSync(target, `${machine.root}/run/systemd/system/${name}.service`);
  expect(expectSame(["--unit=alias"])).toContain("real.service: ConditionHost=|second failed.");
  for (const name of ["real", "second", "many@x", "other@x", "linked", "loop", "masked"])
    expectSame([`--unit=${name}`]);
  for (const SHELL of ["/bin/other", "relative"]) expectSame(["ConditionHost=%s", "AssertHost=%y"], { env: { SHELL } });
});

test("conditions of later releases", () => {
  machine.reset({
    "etc/machine-info": "TAGS=web:role=db\n",
    "sys/module/a_b/initstate": "live\n",
    "sys/module/slow/initstate": "coming\n",
    "sys/module/inbuilt/x": "",
  });
  const values = {
    MachineTag: ["web", "role", "role=*"],
    KernelModuleLoaded: ["a-b", "slow", "inbuilt", "none"],
    PathIsSocket: ["/etc"],
    Version: [">1", "kernel < 1", "kernel >= 1 <99"],
  };
  expectEach(values, { suite: "sid" });
});
