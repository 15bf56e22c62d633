import { expect, test } from "bun:test";
import { readdirSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { MEASURED_SECTIONS } from "../../core/measure/sections.ts";
import { Random } from "../../testdata/rig/random.ts";
import { reference } from "../../testdata/rig/reference.ts";
import { mustRun, run, SDBOX, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { fileWith, keyFiles, PASSPHRASE } from "../../testdata/tpm/files.ts";
import { newestMeasureCommand } from "../../testdata/tpm/newest.ts";

const BANK_NAMES = ["sha1", "sha256", "sha384", "sha512", "SHA256", "SHA-1", "sha2-512", "RSA-SHA384"];
const WORDS = ["enter-initrd", "leave-initrd", "sysinit", "ready", "", "a b", "é", "😀", "\uff5e", 'q"\\', "Z"];

const keys = keyFiles();
const certificate = fileWith(mustRun(["openssl", "req", "-x509", "-subj", "/CN=test", "-key", keys.pkcs8]));
const identities = [
  [],
  [`--public-key=${keys.public}`],
  [`--public-key=${keys.publicPkcs1}`],
  [`--certificate=${certificate}`],
];
const linux = `--linux=${fileWith("kernel")}`;

/** 257 measures the file of --hwids= as .dtbauto and the reverse, unlike its own stub and later releases. */
function reference257(args) {
  const other = { "--hwids=": "--dtbauto=", "--dtbauto=": "--hwids=" };
  return reference(args.map((word) => word.replace(/^--(hwids|dtbauto)=/, (option) => other[option])));
}

/** With --json=off, systemd still prints JSON but leaves out the last newline. */
const withNewline = (json) => `${json.trimEnd()}\n`;

const outcome = ({ status, stdout }) => ({ status, stdout });

function randomArguments(random, release) {
  const some = (most, make) => Array.from({ length: random.below(most + 1) }, make);
  const content = () => fileWith(random.chance(0.15) ? "" : Buffer.alloc(random.below(400_000), random.bytes(61)));
  const sections = MEASURED_SECTIONS.filter(
    ({ name, since }) => name === ".linux" || (since <= release && random.chance(0.5)),
  );
  const args = [
    ...sections.map(({ name }) => `--${name.slice(1)}=${content()}`),
    ...some(3, () => `--bank=${random.pick(BANK_NAMES)}`),
    ...some(4, () => `--phase=${some(4, () => random.pick(WORDS)).join(":")}`),
    ...some(1, () => random.pick(["-j", "--json=short", "--json=pretty", "--json=off", "--no-pager"])),
  ];
  return Array.from(args, () => 0).map(() => args.splice(random.below(args.length), 1)[0]);
}

test("calculate prints what 257 does for random sections, banks and phases", () => {
  const random = new Random();
  for (let round = 0; round < 100; round++) {
    const args = ["systemd-measure", "calculate", ...randomArguments(random, 257)];
    expect({ args, ...sdbox(args) }).toEqual({ args, ...reference257(args), status: 0 });
  }
});

test("sign prints what 257 does, also when it appends", () => {
  const random = new Random();
  let earlier = "{}";
  for (let round = 0; round < 40; round++) {
    const key = `--private-key=${random.pick([keys.pkcs1, keys.pkcs8])}`;
    const append = random.chance(0.5) ? [`--append=${fileWith(earlier)}`] : [];
    const args = [
      "systemd-measure",
      "sign",
      key,
      ...random.pick(identities),
      ...append,
      ...randomArguments(random, 257),
    ];
    earlier = withNewline(reference257(args).stdout);
    expect({ args, ...sdbox(args) }).toEqual({ args, status: 0, stdout: earlier, stderr: "" });
  }
});

test("policy-digest prints what the newest systemd does", () => {
  const random = new Random();
  for (let round = 0; round < 30; round++) {
    const args = ["policy-digest", ...random.pick(identities), ...randomArguments(random, 258)];
    const stdout = withNewline(run([...newestMeasureCommand(), ...args]).stdout);
    expect({ args, ...outcome(sdbox(["systemd-measure", ...args])) }).toEqual({ args, status: 0, stdout });
  }
});

test.each([
  [["calculate"]],
  [["calculate", linux, "--current"]],
  [["calculate", linux, "extra"]],
  [["calculate", linux, "--linux="]],
  [["calculate", linux, "--bank=none"]],
  [["calculate", linux, "--append=/dev/null"]],
  [["calculate", "--linux=/"]],
  [["calculate", linux, "--u=/dev/null"]],
  [["calculate", linux, "--uc=/dev/null", "--dtb=/dev/null", "--ph", "a"]],
  [["sign", linux]],
  [["sign", linux, `--private-key=${keys.pkcs8}`, "--private-key-source=file", "--certificate-source=file"]],
  [["sign", linux, `--private-key=${keys.pkcs8}`, `--public-key=${keys.public}`, `--certificate=${certificate}`]],
  [["sign", linux, `--private-key=${keys.pkcs8}`, `--public-key=${certificate}`]],
  [["unknown"]],
  [["--json=help"]],
])("command line %# ends as with 257", (args) => {
  expect(outcome(sdbox(["systemd-measure", ...args]))).toEqual(outcome(reference(["systemd-measure", ...args])));
});

test.each(["-scrypt", "-v2 camellia128", "-v2 aes256 -v2prf hmacWithSHA512", "-v2 des3"])(
  "opens a key encrypted with %s",
  (scheme) => {
    const pem = mustRun([
      "openssl",
      "pkcs8",
      "-topk8",
      "-in",
      keys.pkcs8,
      "-passout",
      `pass:${PASSPHRASE}`,
      ...scheme.split(" "),
    ]);
    const command = ["setsid", "--wait", SDBOX, "measure", "sign", linux, `--private-key=${fileWith(pem)}`];
    const { stdout } = sdbox(["measure", "sign", linux, `--private-key=${keys.pkcs8}`]);
    expect(outcome(run(command, { input: `wrong\n${PASSPHRASE}\n` }))).toEqual({ status: 0, stdout });
  },
);

test("asks for a passphrase on the terminal, without echo", async () => {
  const output = join(scratchDirectory(), "signatures");
  const command = `${SDBOX} measure sign ${linux} --private-key=${keys.encryptedPkcs8} </dev/null >${output}`;
  const terminal = Bun.spawn(["script", "-qec", command, "/dev/null"], { stdin: "pipe" });
  let screen = "";
  for await (const chunk of terminal.stdout) {
    screen += Buffer.from(chunk).toString();
    if (screen.endsWith(": ")) terminal.stdin.write(`${PASSPHRASE}\r`);
  }
  expect(screen.trim()).toBe(`Please enter passphrase for ${keys.encryptedPkcs8}:`);
  expect(await Bun.file(output).text()).toBe(
    reference(["systemd-measure", "sign", linux, `--private-key=${keys.pkcs8}`]).stdout,
  );
});

test("signs a large input where there is neither libtss2 nor libcrypto", () => {
  const libraries = "/usr/lib/x86_64-linux-gnu";
  const hidden = readdirSync(libraries).filter((name) => /^lib(tss2-|crypto\.).*so\.\d$/.test(name));
  expect(hidden).toContain("libtss2-esys.so.0");
  const empty = scratchDirectory();
  for (const name of hidden) symlinkSync(fileWith(""), join(empty, name));
  const args = [
    "systemd-measure",
    "sign",
    `--linux=${fileWith(Buffer.alloc(2 ** 24, "kernel"))}`,
    `--private-key=${keys.pkcs8}`,
  ];
  const env = { LD_LIBRARY_PATH: empty, SYSTEMD_FORCE_MEASURE: "1" };
  expect(sdbox(args, { env })).toEqual({ status: 0, stdout: reference(args).stdout, stderr: "" });
  const needy = sdbox(["systemd-pcrextend", `--tpm2-device=swtpm:path=${empty}/socket`, "word"], { env });
  expect(needy).toMatchObject({ status: 1, stderr: expect.stringContaining("Cannot load libtss2-") });
});

test("the compiled binary starts its hashing threads, and they read nothing in the working directory", () => {
  const cwd = scratchDirectory();
  const command = [SDBOX, "measure", "calculate", `--linux=${fileWith(Buffer.alloc(2 ** 24))}`];
  const { stderr } = run(["strace", "-f", "-e", "trace=%file", ...command], { cwd });
  expect(stderr).toContain("libcrypto.so.3");
  expect(stderr).not.toMatch(/\.env|bunfig|package\.json|tsconfig/);
});

test("memory stays flat for a 2 GB initrd", () => {
  const initrd = fileWith("");
  truncateSync(initrd, 2e9);
  // A direct child's peak would start at that of the test process.
  const { status, stderr } = run([
    "time",
    "-f",
    "%M",
    SDBOX,
    "measure",
    "calculate",
    "-j",
    linux,
    `--initrd=${initrd}`,
  ]);
  expect(status).toBe(0);
  expect(Number(stderr) * 1024).toBeLessThan(150e6);
});

test.each(["initrd", "", 'é "x"', "a".repeat(100)])("--policyref=%p gives what the newest systemd gives", (text) => {
  const append = `--append=${fileWith(sdbox(["systemd-measure", "sign", linux, `--private-key=${keys.pkcs8}`]).stdout)}`;
  for (const args of [
    ["sign", `--private-key=${keys.pkcs8}`, append],
    ["policy-digest", `--public-key=${keys.public}`],
  ]) {
    const words = [...args, linux, "--json=short", `--policyref=${text}`];
    expect(outcome(sdbox(["systemd-measure", ...words]))).toEqual(outcome(run([...newestMeasureCommand(), ...words])));
  }
});
