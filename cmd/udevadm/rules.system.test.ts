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
