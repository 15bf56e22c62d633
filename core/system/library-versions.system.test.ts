import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { enroll, makeVolume, PASSPHRASE, setToken, verify, WITH_PASSPHRASE } from "../../testdata/luks/volumes.ts";
import { mustRun, PROJECT, sdbox } from "../../testdata/rig/run.ts";
import { scratchDirectory } from "../../testdata/rig/scratch.ts";
import { compareVersions } from "../text/version.ts";
import { LIBRARY_VERSIONS } from "./library-versions.ts";
import { findLibrary } from "./loader.ts";

const CRYPTSETUP = "libcryptsetup.so.12";

/** The first release with each function, as the Debian package records it. */
function firstReleases(soname) {
  const [owner] = mustRun(["dpkg-query", "--search", `*/${soname}`]).split(": ");
  const lines = mustRun(["dpkg-query", "--control-show", owner, "symbols"]).matchAll(/^ (\w+)@\S+ (?:\d+:)?([\d.]+)/gm);
  return new Map([...lines].map(([, name, version]) => [name, version]).toReversed());
}

const isUpTo = (version, limit) =>
  compareVersions(version.split(".").slice(0, limit.split(".").length).join("."), limit) <= 0;

/** Each of these is called only where the library has it. */
const OPTIONAL = ["crypt_token_external_disable"];

test.each(Object.entries(LIBRARY_VERSIONS))("%s: no function is newer than the table says", (soname, needs) => {
  const sources = [...new Bun.Glob("native/**/*.ts").scanSync(PROJECT)].filter((path) => !path.endsWith(".test.ts"));
  const words = new Set(sources.flatMap((path) => readFileSync(join(PROJECT, path), "utf8").match(/\w+/g)));
  const declared = [...OPTIONAL, ...(needs.later ?? []).map(({ shownBy }) => shownBy)];
  const releases = firstReleases(soname);
  const used = [...releases].filter(([name]) => words.has(name) && !declared.includes(name));
  expect(used.length).toBeGreaterThan(5);
  expect(used.filter(([, version]) => !isUpTo(version, needs.version))).toEqual([]);
  expect(releases.get(needs.shownBy)).toStartWith(needs.version);
});

/** A library that passes to this machine's libcryptsetup only the calls that `version` had. */
function olderCryptsetup(version) {
  const names = [...firstReleases(CRYPTSETUP)].filter(
    ([name, first]) => /^crypt_/.test(name) && isUpTo(first, version),
  );
  const source = `#include <dlfcn.h>
    ${names.map(([name]) => `static void *to_${name} __attribute__((used)); asm(".text; .globl ${name}; ${name}: jmp *to_${name}(%rip)");`).join("\n")}
    __attribute__((constructor)) static void bind(void) {
      void *real = dlopen("${findLibrary(CRYPTSETUP).path}", RTLD_NOW | RTLD_DEEPBIND);
      ${names.map(([name]) => `to_${name} = dlsym(real, "${name}");`).join("\n")}
    }`;
  const directory = scratchDirectory();
  mustRun(["gcc", "-shared", "-fPIC", "-xc", "-o", join(directory, CRYPTSETUP), "-"], { input: source });
  return { LD_LIBRARY_PATH: directory };
}

test("libcryptsetup 2.3 enrols and unlocks, and doctor says what it lacks", () => {
  const env = { ...olderCryptsetup("2.3"), ...WITH_PASSPHRASE.env };
  const volume = makeVolume();
  setToken(volume, 0, { type: "luks2-keyring", keyslots: ["0"], key_description: "sdbox-test-absent" });
  expect(enroll([volume, "--recovery-key"], { env }).status).toBe(0);
  expect(verify([volume], { env: { ...env, PASSWORD: PASSPHRASE } })).toMatchObject({ status: 0, stderr: "" });
  expect(sdbox(["doctor", "systemd-cryptsetup"], { env }).stdout).toContain(
    "  tokens of plug-ins (no libcryptsetup.so.12 2.4)\n",
  );
});

test("doctor counts a library that is too old as missing", () => {
  const findings = JSON.parse(sdbox(["doctor", "--json"], { env: olderCryptsetup("2.2") }).stdout);
  expect(findings.find(({ name }) => name === CRYPTSETUP)).toMatchObject({
    state: "missing",
    lowest: "2.3",
    detail: expect.stringContaining("is older than 2.3"),
  });
});
