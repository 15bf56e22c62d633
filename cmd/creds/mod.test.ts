import { expect, test } from "bun:test";
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";

const creds = (args, options) => sdbox(["systemd-creds", "--allow-null", "--with-key=null", ...args], options);
const encrypted = creds(["encrypt", "--name=token", "-", "-"], { input: "s3cret" }).stdout;

test("a credential opens however an editor saved it", () => {
  const crlf = encrypted.replaceAll("\n", "\r\n");
  for (const input of [`\ufeff${crlf}`, Buffer.from(`\ufeff${crlf}`, "utf16le"), encrypted.trim()]) {
    expect(creds(["decrypt", "--name=token", "-"], { input })).toEqual({ status: 0, stdout: "s3cret", stderr: "" });
  }
});

test("an output file keeps its mode, a link is written through, and a failure changes nothing", () => {
  const cwd = scratchDirectory();
  writeFileSync(`${cwd}/token`, encrypted);
  writeFileSync(`${cwd}/out`, "old", { mode: 0o600 });
  symlinkSync("out", `${cwd}/link`);
  expect(creds(["decrypt", "--transcode=unhex", "token", "out"], { cwd }).status).toBe(1);
  expect(readFileSync(`${cwd}/out`, "utf8")).toBe("old");
  expect(creds(["decrypt", "token", "out"], { cwd }).status).toBe(0);
  expect([readFileSync(`${cwd}/out`, "utf8"), statSync(`${cwd}/out`).mode & 0o777]).toEqual(["s3cret", 0o600]);
  expect(creds(["decrypt", "--transcode=hex", "token", "link"], { cwd }).status).toBe(0);
  expect([readFileSync(`${cwd}/out`, "utf8"), lstatSync(`${cwd}/link`).isSymbolicLink()]).toEqual([
    "733363726574",
    true,
  ]);
  expect(readdirSync(cwd).sort()).toEqual(["link", "out", "token"]);
});

test.each([
  [["decrypt", "--name=other", "-"], encrypted, "it was encrypted under the name 'token', not 'other'"],
  [["decrypt", "--name=", "--refuse-null", "-"], encrypted, "it has the null key, which is refused"],
  [["decrypt", "--name=", "--json=short", "-"], encrypted, "it is not JSON"],
  [["decrypt", "--name=", "-"], "plain text!", "it is not Base64"],
  [["decrypt", "--name=", "-"], "AAAA", "it is not an encrypted credential"],
  [["encrypt", "--name=", "-", "-"], Buffer.alloc(2 ** 20 + 1), "larger than the limit for a credential, 1M"],
])("%j is refused in one line that does not show the secret", (args, input, reason) => {
  const { status, stdout, stderr } = creds(args, { input });
  expect([status, stdout, stderr.split("\n").length]).toEqual([1, "", 2]);
  expect(stderr).toContain(reason);
  expect(stderr).not.toContain("s3cret");
});
