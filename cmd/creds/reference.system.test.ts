import { afterAll, describe, expect, test } from "bun:test";
import { chmodSync, chownSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import {
  decryptArguments,
  encryptArguments,
  environmentFor,
  HOST_KEY,
  KINDS,
  MEASURED_PCRS,
  startMachine,
} from "../../testdata/credentials/kinds.ts";
import { extend, makeSigner, signCurrentState } from "../../testdata/luks/tpm.ts";
import { outcome, startMockMachine } from "../../testdata/rig/mock-machine.ts";
import { Random } from "../../testdata/rig/random.ts";
import { SDBOX } from "../../testdata/rig/run.ts";
import { startSoftwareTpm } from "../../testdata/rig/swtpm.ts";

const [machine, tpm, signer, random] = [await startMachine(), await startSoftwareTpm(), makeSigner(), new Random()];
afterAll(() => Promise.all([machine, tpm].map((resource) => resource[Symbol.asyncDispose]())));
extend(tpm.device, ...MEASURED_PCRS);
const signature = signCurrentState(tpm.device, signer.key);
const env = environmentFor(tpm.device);

const SIDES = {
  sdbox: (args, options) => machine.ours(args, { env, ...options }),
  257: (args, options) => machine.theirs(args, { env, ...options }),
  newest: (args, options) => machine.theirs(args, { env, ...options, suite: "sid" }),
};
const ours = (words, options) => SIDES.sdbox(["systemd-creds", ...words.split(" ")], options);
const theirs = (words, options) => SIDES[257](["systemd-creds", ...words.split(" ")], options);

function expectSame(words, options) {
  expect({ words, ...outcome(ours(words, options)) }).toEqual({ words, ...outcome(theirs(words, options)) });
}

describe.each(KINDS)("%s", (kind) => {
  const encrypt = (side, input) => SIDES[side](encryptArguments(kind, signer.publicPath), { input }).stdout;
  const decrypt = (side, input) => SIDES[side]([...decryptArguments(kind, signature), "--transcode=hex"], { input });

  test("each side decrypts the other's", () => {
    for (const [from, to] of [
      ["sdbox", 257],
      ["sdbox", "newest"],
      [257, "sdbox"],
      ["newest", "sdbox"],
    ]) {
      const data = random.bytes(random.below(40));
      expect({ from, to, ...decrypt(to, encrypt(from, data)) }).toMatchObject({
        status: 0,
        stdout: data.toString("hex"),
      });
    }
  });

  test("ours is of the same kind and size, and a changed byte is refused", () => {
    const [own, real] = ["sdbox", 257].map((side) => Buffer.from(encrypt(side, "x"), "base64"));
    expect([own.length, own.toString("hex", 0, 32)]).toEqual([real.length, real.toString("hex", 0, 32)]);
    for (let round = 0; round < 4; round++) {
      const at = random.below(real.length);
      const { status, stdout, stderr } = decrypt("sdbox", Buffer.from(real.with(at, real[at] ^ 4)).toString("base64"));
      expect({ at, status, stdout, stderr }).toEqual({
        at,
        status: 1,
        stdout: "",
        stderr: expect.stringMatching(/^Cannot decrypt .*\n$/m),
      });
    }
  });
});

test("names, times and scopes are checked alike", () => {
  const made = {
    named: "--name=a",
    nameless: "--name=",
    expiring: "--name=a --timestamp=2000-01-01 --not-after=2001-01-01",
    scoped: "--name=a --uid=alice",
  };
  const asks = [
    "--name=a",
    "--name=b",
    "--name=",
    "-q",
    "--timestamp=2001-01-01",
    "--timestamp=@978307200.000001",
    "--uid=alice",
    "--uid=1000 --user",
    "--user",
    "--uid=self",
    "--uid=77",
    "--uid=alice --uid=",
  ];
  for (const options of Object.values(made)) {
    const input = ours(`encrypt -H ${options} - -`, { input: "x" }).stdout;
    for (const ask of asks) expectSame(`decrypt ${ask} -`, { input });
    const lenient = { SYSTEMD_CREDENTIAL_VALIDATE_NAME: "0", SYSTEMD_CREDENTIAL_VALIDATE_NOT_AFTER: "0" };
    expectSame("decrypt --name=b -", { input, env: { ...env, ...lenient } });
  }
});

test("encrypt lays its output out alike, and refuses the same", () => {
  const shape = (result) => ({
    ...outcome(result),
    stdout: result.stdout.replace(/[\w+/]{12,}=*/g, (run) => `<${run.length}>`),
  });
  const cases = [
    ...[
      "-",
      "- -p",
      "- -p --name=a",
      "- -p --name=a\"b\\c'd",
      "- --name=a:b",
      "- -T --user",
      "- --with-key=null --user",
    ],
    ...[
      "- --with-key=auto-initrd",
      "- --with-key=",
      "- --with-key=x",
      "- --with-key=tpm2-with-public-key",
      "- --uid=77",
    ],
    ...[
      "- --not-after=2001-01-01",
      "- --timestamp=x",
      "- -T --tpm2-pcrs=24",
      "- -T --tpm2-pcrs=ima --tpm2-pcrs=7:sha1",
    ],
    ...["/run/a:b", "/run/missing/a", "- extra"],
  ];
  for (const rest of cases) {
    const [own, real] = [ours, theirs].map((side) => shape(side(`encrypt - ${rest}`, { input: "x".repeat(99) })));
    expect({ rest, ...own }).toEqual({ rest, ...real });
  }
});

test("the largest credential passes from each side to the other", () => {
  const input = "0123456789abcdef".repeat(65536);
  for (const [from, to] of [
    [ours, theirs],
    [theirs, ours],
  ]) {
    const encrypted = from("encrypt -H --name=a - -", { input }).stdout;
    expect(to("decrypt --name=a -", { input: encrypted }).stdout === input).toBe(true);
  }
});

test("list and cat", () => {
  const files = {
    a: "hi",
    line: "text\n",
    empty: "",
    b64: "aG k=\n",
    hex: "6A 6b\n",
    ".hidden": "",
    "x:y": "",
    big: "z".repeat(3000),
    json: '{"b":[1,null,"é"],"a":18446744073709551615}',
    "sub/file": "",
  };
  machine.reset(
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`run/credentials/@system/${name}`, text])),
  );
  const directory = "/run/credentials/@system";
  chmodSync(`${machine.root}${directory}/a`, 0o400);
  symlinkSync("a", `${machine.root}${directory}/link`);
  machine.run(["mkdir", "/run/credentials/@encrypted", "/run/none"]);
  for (const name of ["sealed", "a"])
    expect(ours(`encrypt -H - /run/credentials/@encrypted/${name}`, { input: "open" }).status).toBe(0);
  const commands = [
    ...[
      "list",
      "--system",
      "--system --no-legend",
      "--json=short",
      "--json=pretty",
      "list x",
      "cat",
      "nonsense",
      "has-tpm2",
      "has-tpm2 -q",
    ],
    ...["cat a line sealed", "cat --system a sealed", "cat missing a", "cat a/b a", "cat sub", "cat link"],
    ...[
      "cat a --newline=no",
      "cat big a --transcode=base64",
      "cat a --transcode=hex --json=short",
      "cat b64 --transcode=unbase64",
    ],
    ...["cat hex --transcode=unhex", "cat line a --transcode=unhex", "cat a --transcode=no", "cat a --transcode=yes"],
    ...["cat json --json=pretty", "cat json --json=short", "cat a --json=short", "cat empty --json=short"],
  ];
  const both = { CREDENTIALS_DIRECTORY: directory, ENCRYPTED_CREDENTIALS_DIRECTORY: "/run/credentials/@encrypted" };
  for (const words of commands) expectSame(words, { env: { ...env, ...both } });
  for (const words of ["cat a line empty --newline=yes", "--with-key=help", "--transcode=help"]) {
    const [own, newest] = ["sdbox", "newest"].map((side) =>
      SIDES[side](["systemd-creds", ...words.split(" ")], { env: both }),
    );
    expect(outcome(own)).toEqual(outcome(newest));
  }
  for (const CREDENTIALS_DIRECTORY of [undefined, "/run/none", "/run/missing", "relative"]) {
    for (const words of ["list", "--json=short", "cat a"]) expectSame(words, { env: { CREDENTIALS_DIRECTORY } });
  }
});

describe("the host key", () => {
  const path = `${machine.root}/${HOST_KEY}`;

  test("is made once, also by several at a time, and is refused alike when others could have it", () => {
    machine.reset();
    const parallel = `for n in 1 2 3 4; do echo $n | ${SDBOX} systemd-creds encrypt -H - /run/$n & done; wait`;
    machine.run(["sh", "-c", parallel], { env });
    expect([1, 2, 3, 4].map((n) => theirs(`decrypt /run/${n}`).stdout).join("")).toBe("1\n2\n3\n4\n");
    expect([statSync(path).mode & 0o777, statSync(path).size]).toEqual([0o400, 4112]);
    chmodSync(path, 0o440);
    for (const words of ["decrypt /run/1", "setup"]) expectSame(words);
    expect(ours("setup").stderr).toContain("has mode 0440, and must have 0400");
  });

  test("of another machine opens nothing, and is kept when a new one is made", () => {
    machine.reset();
    ours("encrypt -H - /run/a", { input: "x" });
    const old = readFileSync(path);
    writeFileSync(`${machine.root}/etc/machine-id`, `${"1".repeat(32)}\n`);
    expect(ours("decrypt /run/a").stderr).toContain("was made under another machine ID");
    expect(ours("setup").status).toBe(0);
    const kept = readdirSync(`${machine.root}/etc`).find((name) => name.endsWith("~"));
    expect([readFileSync(`${machine.root}/etc/${kept}`).equals(old), readFileSync(path).equals(old)]).toEqual([
      true,
      false,
    ]);
  });

  test("serves a user who can read it", () => {
    machine.reset({ "run/sdbox": { from: SDBOX } });
    const input = theirs("encrypt -H --uid=alice --name=a - -", { input: "mine" }).stdout;
    const asAlice = () =>
      machine.run(["setpriv", "--reuid=1000", "/run/sdbox", "systemd-creds", "decrypt", "--user", "--name=a", "-"], {
        env,
        input,
      });
    expect(asAlice().stderr).toContain("credential.secret: Permission denied");
    chownSync(path, 1000, 0);
    expect(asAlice()).toEqual({ status: 0, stdout: "mine", stderr: "" });
  });

  test("is not made on a tmpfs unless it is asked for", () => {
    machine.reset();
    const options = { env: { SYSTEMD_CREDENTIAL_SECRET: "/run/memory/key" } };
    machine.run(["mount", "--mkdir", "-t", "tmpfs", "tmpfs", "/run/memory"]);
    expect([ours, theirs].map((side) => side("encrypt --name=a - -", options).status)).toEqual([1, 1]);
    expect(ours("encrypt -H --name=a - -", options).status).toBe(0);
  });
});

test("the null key is refused with Secure Boot and a TPM, and where that cannot be ruled out", async () => {
  await using uefi = await startMockMachine();
  const input = ours("encrypt --with-key=null --name=a - -", { input: "x" }).stdout;
  const statuses = (...options) =>
    [uefi.ours, uefi.theirs].map(
      (side) => side(["systemd-creds", "decrypt", "--name=a", ...options, "-"], { input }).status,
    );
  const secureBoot = (value) => ({
    "sys/firmware/efi/efivars/SecureBoot-8be4df61-93ca-11d2-aa0d-00e098032b8c": Buffer.of(6, 0, 0, 0, value),
  });
  const table = { "sys/firmware/acpi/tables/TPM2": "" };
  for (const files of [secureBoot(1), { ...table, ...secureBoot(0) }]) {
    uefi.reset(files);
    expect(statuses()).toEqual([0, 0]);
  }
  uefi.reset({ ...table, ...secureBoot(1) });
  expect([statuses(), statuses("--allow-null")]).toEqual([
    [1, 1],
    [0, 0],
  ]);
  uefi.reset({ ...table, "sys/firmware/efi/fw_platform_size": "64\n" });
  expect(statuses()).toEqual([1, 0]);
});

test("a changed PCR, and another TPM, are named as the cause", async () => {
  const input = theirs("encrypt -T --tpm2-pcrs=16 --name=a - -", { input: "x" }).stdout;
  await using other = await startSoftwareTpm();
  expect(ours(`decrypt --name=a --tpm2-device=${other.device} -`, { input }).stderr).toContain("sealed by another TPM");
  extend(tpm.device, 16);
  expect(ours("decrypt --name=a -", { input }).stderr).toContain("it is bound to PCR 16 (debug), which has changed");
});
