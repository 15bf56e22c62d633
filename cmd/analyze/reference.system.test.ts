import { afterAll, expect, test } from "bun:test";
import { ROLES } from "../../core/image/types.ts";
import { storePrimary } from "../../testdata/luks/tpm.ts";
import { outcome, startMockMachine } from "../../testdata/rig/mock-machine.ts";
import { Random } from "../../testdata/rig/random.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";

const [machine, random] = [await startMockMachine(), new Random()];
afterAll(() => machine[Symbol.asyncDispose]());

function expectSame(words, { adjust = (text) => text, ...options } = {}) {
  const args = ["systemd-analyze", ...(Array.isArray(words) ? words : words.split(" "))];
  const [ours, theirs] = [machine.ours, machine.theirs].map((side) => outcome(side(args, options)));
  expect({ words, ...ours, stdout: adjust(ours.stdout) }).toEqual({ words, ...theirs, stdout: adjust(theirs.stdout) });
}

const some = (most, make) => Array.from({ length: random.between(1, most) }, make);

test("capability, also with a kernel that knows more", () => {
  const cases = [
    "",
    "CAP_KILL 0x3 5 5 0",
    "40",
    "41",
    "62",
    "63",
    "kill",
    "-m 0",
    "-m 0x30 --json=short",
    "-m 000001ffffffffff",
  ];
  cases.push("-m 7fffffffffffffff", "-m ffffffffffffffff", "-m", "-m 1 2", "-m x", "1 --json=pretty");
  for (const last of [37, 62]) {
    machine.reset({ "proc/sys/kernel/cap_last_cap": `${last}\n` });
    for (const rest of cases) expectSame(`capability ${rest}`.trim());
  }
  expectSame("capability", { suite: "sid" });
});

test("compare-versions", () => {
  for (const operator of "lt le eq ne ge gt < <= = == != <> >= > $= ltx".split(" ")) {
    for (const right of ["1~rc", "01", "1.1"]) expectSame(["compare-versions", "1", operator, right]);
  }
  for (const pair of [["1", "2"], ["2", "1"], ["1", "1"], ["", "a b"], ["1"], ["1", "2", "3", "4"]])
    expectSame(["compare-versions", ...pair]);
});

test("timespan", () => {
  const term = () =>
    `${random.pick(["0", "1", "59", "1.5", ".25", "1000", "86399"])}${random.pick("us ms s min h d w month y".split(" "))}`;
  const spans = [
    "infinity",
    "0",
    "500y 1us",
    "2y",
    "90",
    " 1s ",
    ...Array.from({ length: 200 }, () => some(3, term).join(" ")),
  ];
  for (const suite of ["trixie", "sid"]) expectSame(["timespan", ...spans], { suite });
  expectSame("timespan 1 x 2", { env: { LANG: "C" } });
  expectSame("timespan");
});

test("timestamp", () => {
  const fixed = [
    "@0",
    "@0.5",
    "@1.5",
    "@300000000000",
    "2200-07-01 12:00:00.25",
    "2001-02-03T04:05:06Z",
    "1999-12-31 23:59 UTC",
  ];
  for (const TZ of ["UTC", "Europe/Berlin", "Europe/London", "Africa/Abidjan"]) {
    expectSame(["timestamp", ...fixed, "nonsense"], {
      env: { TZ },
      adjust: (text) => text.replace(/years .* (ago|left)/g, ""),
    });
  }
  // Each lies well inside the step that it is shown in, so that a slow run shows the same.
  const distances = "400d 800d 31d 45d 200d 7.5d 15.5d 3.5d 30.5h 24.5h 7.5h 70.5min 6.5min".split(" ");
  const words = distances.flatMap((distance) => [`-${distance}`, `+${distance}`]);
  expectSame(["timestamp", "--", ...words], { adjust: (text) => text.match(/From now.*/g).join("\n") });
});

test("image-policy", () => {
  const flags =
    "verity signed encrypted unprotected unused absent open ignore read-only-on read-only-off growfs-on growfs-off".split(
      " ",
    );
  const rule = () =>
    `${random.pick([...ROLES, "", "", "", "root", "usr"])}=${random.chance(0.1) ? "" : some(3, () => random.pick(flags)).join("+")}`;
  const policies = [
    "*",
    "-",
    "~",
    "",
    "=",
    "x",
    "root=open:=open",
    "root=absent+read-only-on:=absent",
    "root=ignore:usr=open",
  ];
  for (const policy of [...policies, ...Array.from({ length: 100 }, () => some(3, rule).join(":"))])
    expectSame(["image-policy", policy]);
});

test("smbios11, pcrs and has-tpm2 where there is no firmware", () => {
  machine.reset();
  for (const words of [
    "smbios11",
    "pcrs",
    "pcrs 8 ima 7 8",
    "pcrs 8 7 --json=short",
    "pcrs 24",
    "has-tpm2",
    "has-tpm2 -q",
  ])
    expectSame(words);
  for (const words of [
    "pcrs -m",
    "timespan 1 --json=short",
    "timespan 1 --unit=a",
    "timespan 1 --root=/etc",
    "unknown",
  ])
    expectSame(words);
});

test("smbios11 with several structures, and in a container", () => {
  const entries = "sys/firmware/dmi/entries";
  const files = { [`${entries}/11-0/raw`]: "\v\x05\0\0\x02a\0b\t\0\0", [`${entries}/11-1/raw`]: "\v\x05\0\0\x01c\0\0" };
  machine.reset(files);
  for (const LANG of ["C", "C.UTF-8"]) expectSame("smbios11", { env: { LANG } });
  expect(machine.ours(["systemd-analyze", "smbios11"]).stdout).toBe("a\nb\\t…\nc…\n");
  machine.reset({ ...files, "run/systemd/container": "lxc\n" });
  expectSame("smbios11");
  machine.reset();
});

test("srk", async () => {
  await using tpm = await startSoftwareTpm();
  const env = { SYSTEMD_TPM2_DEVICE: tpm.device };
  expectSame("srk", { env });
  storePrimary(tpm.device, { handle: 0x81000001, algorithm: "ecc", isRootKey: true });
  for (const suite of ["trixie", "sid"]) expectSame("srk", { env, suite });
});

test("every other command and option of 257 is refused by name", () => {
  const help = machine.theirs(["systemd-analyze", "--help"]).stdout;
  const ownHelp = machine.ours(["systemd-analyze", "--help"]).stdout;
  const verbs = [...help.matchAll(/^ {2}\[?([a-z][\w-]+)/gm)].map(([, verb]) => verb);
  const options = [...help.matchAll(/^ {2}(?:-\w| {2}) (--[\w-]+)(=?)/gm)].map(([, name, equals]) => [
    name,
    equals && "x",
  ]);
  const lacking = [...verbs.map((verb) => [verb]), ...options].filter(
    ([name]) => !new RegExp(` ${name}[ =\n]`).test(ownHelp),
  );
  expect(lacking.length).toBeGreaterThan(30);
  for (const words of lacking) {
    const { status, stderr } = machine.ours(["systemd-analyze", ...words.filter(Boolean)]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(new RegExp(`${words[0]}'? is not supported`))]);
  }
});
