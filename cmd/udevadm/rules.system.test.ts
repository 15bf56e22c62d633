// verify, test and cat beside systemd.

import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { Random } from "../../testdata/rig/random.ts";
import { reference, referenceRoot } from "../../testdata/rig/reference.ts";
import { sdbox } from "../../testdata/rig/run.ts";
import { FakeMachine, quote } from "../../testdata/udev/machine.ts";
import { addInterfaces } from "../../testdata/udev/peripherals.ts";
import { faultyRule, workingRule } from "../../testdata/udev/rules.ts";
import { addStorage } from "../../testdata/udev/storage.ts";

const outcome = ({ status, stdout }) => ({ status, stdout });

/** For each file with findings, their lines and log levels. */
function findings(stderr) {
  const found = [...stderr.matchAll(/^<(\d+)>(\S+\.rules):(\d+)/gm)];
  return Map.groupBy(found, ([, , path]) => path)
    .entries()
    .map(([path, lines]) => [
      path,
      [...new Set(lines.map(([, level, , line]) => `${line}:${level % 8}`))].sort().join(" "),
    ])
    .reduce((all, [path, text]) => all.set(path, text), new Map());
}

test.each(["trixie", "sid"])("verify on the rules of Debian %s", (suite) => {
  for (const options of [["-N", "never"], [], ["--no-style", "--no-summary"]]) {
    const args = ["udevadm", "verify", `--root=${referenceRoot(suite)}`, ...options];
    expect(outcome(sdbox(args))).toEqual(outcome(reference(args)));
  }
});

test.each(["early", "never"])("verify finds the same faults in generated rules, with names resolved %s", (names) => {
  const [random, machine] = [new Random(), new FakeMachine()];
  const { root } = machine;
  const texts = new Map();
  for (let index = 0; index < 6000; index++) {
    const text = Array.from({ length: random.chance(0.8) ? 1 : 3 }, () => `${faultyRule(random)}\n`).join("");
    machine.write(`rules/${index}.rules`, text);
    texts.set(`${root}/rules/${index}.rules`, text);
  }
  const args = ["udevadm", "verify", "-N", names, `${root}/rules`];
  const [ours, real] = [sdbox, reference].map((tool) =>
    tool(args, { env: { SYSTEMD_LOG_TARGET: "console-prefixed" } }),
  );
  const [our, their] = [ours, real].map(({ stderr }) => findings(stderr));
  const differing = [...texts].filter(([path]) => our.get(path) !== their.get(path));
  expect(differing.slice(0, 15).map(([path, text]) => `${text}ours ${our.get(path)}, real ${their.get(path)}`)).toEqual(
    [],
  );
  expect(their.size).toBeGreaterThan(1000);
  expect(outcome(ours)).toEqual(outcome(real));
});

/** Both sides' verdict on one file at a time. */
function expectSameVerdicts(texts) {
  const machine = new FakeMachine();
  const verdicts = texts.map((text, index) => {
    machine.write(`${index}.rules`, text);
    const args = ["udevadm", "verify", `${machine.root}/${index}.rules`];
    expect(outcome(sdbox(args)), text.slice(0, 40)).toEqual(outcome(reference(args)));
    return reference(args).status;
  });
  expect(new Set(verdicts)).toEqual(new Set([0, 1]));
}

test("a line of 16 KiB fails the file, whatever is on it", () => {
  const lines = (size) => ["#".repeat(size), " ".repeat(size), 'TAG+="a"'.padStart(size), `#${"é".repeat(size >> 1)}`];
  expectSameVerdicts([16383, 16384].flatMap(lines).flatMap((line) => [line, `TAG+="b"\r\n${line}\r\n`]));
});

test("ENV and IMPORT can change the same properties of the kernel's as in systemd", () => {
  const names =
    `ACTION SEQNUM SYNTH_UUID SYNTH_ARG_A DEVPATH DEVPATH_OLD SUBSYSTEM DEVTYPE DRIVER MODALIAS DEVNAME DEVMODE
    DEVUID DEVGID MAJOR MINOR DISKSEQ PARTN IFINDEX INTERFACE INTERFACE_OLD`.split(/\s+/);
  const machine = new FakeMachine();
  addStorage(machine);
  machine.write("etc/imported", names.map((name) => `${name}=7\n`).join(""));
  const probe = 'SUBSYSTEM=="block", ACTION=="add", SYMLINK+="%k-%M-%m", RUN+="x %p %N"\n';
  const assignments = names.map((name) => `ENV{${name}}="7"\nENV{${name}}+="8"\n`).join("");
  for (const rules of [assignments, 'SUBSYSTEM=="block", IMPORT{file}="/etc/imported"\n']) {
    machine.write("run/udev/rules.d/a.rules", rules + probe);
    const { ours, real } = machine.runBoth([["test", "/sys/class/block/sd4"]]);
    const sorted = (side) => Object.values(side).join("").split("\n").sort();
    expect(sorted(ours)).toEqual(sorted(real));
    expect(sorted(ours)).toContain("  /dev/sd4-8-4");
  }
  expectSameVerdicts([...names, "DEVLINKS", "TAGS", "CURRENT_TAGS"].map((name) => `ENV{${name}}="7"\n`));
});

test("verify passes over a directory among the installed files", () => {
  const machine = new FakeMachine();
  for (const path of ["etc/udev/rules.d/x.rules/y", "usr/lib/udev/rules.d/x.rules"]) machine.write(path, "junk\n");
  machine.write("etc/udev/rules.d/z.rules", 'TAG+="a"\n');
  const args = ["udevadm", "verify", `--root=${machine.root}`];
  expect(outcome(sdbox(args))).toEqual(outcome(reference(args)));
});

test("test reaches the same outcome with generated rules", () => {
  const [random, machine] = [new Random(), new FakeMachine()];
  addStorage(machine);
  machine.write("etc/imported", `# c\nI1=a\n I2 = "b c" \nI3='d\nI4=\nA=\n=x\njunk\nI5=''\n`);
  const devices = ["sd4", "sd20", "nvme0n2p1"].map((name) => `/sys/class/block/${name}`);
  devices.push("/sys/bus/scsi/devices/4:0:1:2", ...addInterfaces(machine, random, 1));
  const cases = Array.from({ length: 150 }, (_, index) => {
    // The first line has systemd read the subsystem, and keeps the list of tags from emptying, which it gets wrong.
    const rules = `SUBSYSTEM!="none", TAG+="kept"\n${Array.from({ length: 8 }, () => workingRule(random)).join("\n")}\nLABEL="end"\n`;
    machine.write(`run/cases/${index}`, rules);
    return {
      rules,
      command: [
        "test",
        "-a",
        random.pick(["add", "add", "change", "remove", "move"]),
        random.pick(devices),
        `${index}`,
      ],
    };
  });
  // The last argument, which udevadm ignores, chooses the rules.
  const choose = (side) =>
    `eval "plain_$(declare -f ${side})"; ${side}() { ln -sf /run/cases/$5 /run/udev/rules.d/a.rules; plain_${side} "$@"; }`;
  const setUp = `mkdir /run/udev/rules.d; export SYSTEMD_PROC_CMDLINE=${quote("a_b=1 a-b=2 flag")}; ${choose("ours")}; ${choose("real")}`;
  const { ours, real } = machine.runBoth(
    cases.map(({ command }) => command),
    setUp,
  );
  // Where systemd puts the three lists among the properties depends on when it happens to look at them.
  const LISTS = /^ {2}(DEVLINKS|TAGS|CURRENT_TAGS)=.*\n/gm;
  for (const { rules, command } of cases) {
    const [our, their] = [ours, real]
      .map((side) => side[command.join(" ")])
      .map((text) => text.replace(LISTS, "") + text.match(LISTS)?.sort().join(""));
    expect(our, `${command.join(" ")}\n${rules}`).toBe(their);
  }
  expect(Object.values(real).join("")).toContain("Queued commands:");
});

test("cat agrees with the newest systemd", () => {
  const machine = new FakeMachine();
  machine.write("etc/udev/rules.d/10-a.rules", '# c\n\n  A="b" \\\n\tB');
  machine.write("etc/udev/rules.d/40-empty.rules", "");
  for (const name of ["10-a", "20-b", "30-c"]) machine.write(`usr/lib/udev/rules.d/${name}.rules`, `${name}\n`);
  symlinkSync("/dev/null", `${machine.root}/etc/udev/rules.d/30-c.rules`);
  symlinkSync("nothing", `${machine.root}/etc/udev/rules.d/35-dangling.rules`);
  machine.write("etc/udev/rules.d/36-directory.rules/x", "");
  machine.write("etc/udev/udev.conf", "a=b\n");
  machine.write("usr/lib/udev/udev.conf.d/x.conf", "c=d\n");
  for (const words of [
    [],
    ["--tldr"],
    ["--config"],
    ["20-b", "10-a.rules", "/usr/lib/udev/rules.d"],
    ["30-c"],
    ["none"],
  ]) {
    const args = ["udevadm", "cat", `--root=${machine.root}`, ...words];
    expect(outcome(sdbox(args))).toEqual(outcome(reference(args, { suite: "sid" })));
  }
});
