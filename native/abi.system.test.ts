import { expect, test } from "bun:test";
import { run } from "../testdata/rig/run.ts";

const COMPILERS = { x64: "x86_64-linux-gnu-gcc", arm64: "aarch64-linux-gnu-gcc" };
const files = [...new Bun.Glob("*/**/{abi,*.abi}.ts").scanSync(import.meta.dir)].sort();

function exportsFor(architecture, file) {
  const script = `Object.defineProperty(process, "arch", { value: "${architecture}" });
    const values = await import(${JSON.stringify(`${import.meta.dir}/${file}`)});
    console.log(JSON.stringify({ ...values }, (_, value) => (typeof value === "bigint" ? value + "ULL" : value)));`;
  return JSON.parse(run([process.execPath, "-e", script]).stdout);
}

function claims(name, value) {
  if (typeof value !== "object") return [`(${name}) == ${value}`];
  const offsets = Object.entries(value.offsets).map(([field, at]) => `offsetof(${value.type}, ${field}) == ${at}`);
  return [`sizeof(${value.type}) == ${value.size}`, ...offsets];
}

for (const [architecture, compiler] of Object.entries(COMPILERS)) {
  test.each(files)(`%s agrees with the C headers on ${architecture}`, (file) => {
    const { headers, defines = [], ...values } = exportsFor(architecture, file);
    const assertions = Object.entries(values).flatMap(([name, value]) => claims(name, value));
    const source = [
      ...["_GNU_SOURCE", ...defines].map((macro) => `#define ${macro}`),
      ...["stddef.h", ...headers].map((header) => `#include <${header}>`),
      ...assertions.map((claim) => `_Static_assert(${claim}, "${claim}");`),
    ].join("\n");
    // Headers of libraries other than libc are the same on both architectures and installed only once.
    const includes = ["-idirafter", "/usr/include", "-idirafter", "/usr/include/p11-kit-1"];
    // OpenSSL keeps its build settings with the headers of this machine's architecture.
    if (file.startsWith("libcrypto/")) includes.push("-idirafter", "/usr/include/x86_64-linux-gnu");
    const result = run([compiler, "-fsyntax-only", ...includes, "-xc", "-"], { input: source });
    expect(assertions.length).toBeGreaterThan(0);
    expect(result).toMatchObject({ status: 0, stderr: "" });
  });
}
