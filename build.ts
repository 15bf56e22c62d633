// `bun build.ts [--target=linux-arm64] [--outfile=PATH]` compiles cmd/main.ts, to dist/sdbox by default.
// The result depends only on the sources and the pinned Bun.

import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { stackBoundsChanges } from "./core/elf/stack-bounds.ts";
import { isMusl } from "./core/system/loader.ts";

const RUNTIME_PACKAGES = {
  "linux-x64": "@oven/bun-linux-x64",
  "linux-arm64": "@oven/bun-linux-aarch64",
  "linux-x64-musl": "@oven/bun-linux-x64-musl",
  "linux-arm64-musl": "@oven/bun-linux-aarch64-musl",
};

/** Variables through which the Bun runtime would run code that is not ours. Bun has no switch for them. */
const RUNTIME_VARIABLES = ["BUN_BE_BUN", "BUN_OPTIONS", "BUN_INSPECT"];

/** Multiplies the counts at which code is compiled, until native/libc/errno.ts sees that the run is a long one. */
const RELUCTANT_JIT = 16;

/** Renames the variables inside the runtime; a name that starts with "=" cannot be set from a shell. */
function disableRuntimeVariables(executable: Buffer): void {
  for (const name of RUNTIME_VARIABLES) {
    let at = executable.indexOf(name);
    if (at < 0) throw new Error(`Cannot disable ${name}: this Bun does not hold the name`);
    for (; at >= 0; at = executable.indexOf(name, at)) executable.write("=", at);
  }
}

/** The Bun runtime for another architecture or libc, from the npm package that Bun publishes it in. */
function fetchRuntime(target: keyof typeof RUNTIME_PACKAGES): string {
  const directory = join("node_modules/.cache", `bun-${target}-${Bun.version}`);
  const runtime = join(directory, "node_modules", RUNTIME_PACKAGES[target], "bin/bun");
  if (existsSync(runtime)) return runtime;
  mkdirSync(directory, { recursive: true });
  writeFileSync(
    join(directory, "package.json"),
    JSON.stringify({ dependencies: { [RUNTIME_PACKAGES[target]]: Bun.version } }),
  );
  const installer =
    Bun.which("npm") === null ? [process.execPath, "install", "--cpu=*"] : ["npm", "install", "--force", "--prefix=."];
  const { success, stderr } = Bun.spawnSync(installer, { cwd: directory });
  if (!success) throw new Error(`Cannot fetch ${RUNTIME_PACKAGES[target]}: ${stderr}`);
  return runtime;
}

/** citty parses the empty word list that it is given with node:util, and loading that takes a fifth of our start-up. */
const spareCittyNodeUtil: Bun.BunPlugin = {
  name: "spare-citty-node-util",
  setup(builder) {
    builder.onLoad({ filter: /\/citty\/dist\/index\.mjs$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(
        /^import \{ parseArgs as (\S+) \} from "node:util";/m,
        'const $1 = (config) => (config.args.length === 0 ? { values: {}, positionals: [] } : require("node:util").parseArgs(config));',
      ),
    }));
  },
};

function buildDate(): string {
  const seconds = process.env.SOURCE_DATE_EPOCH;
  return seconds === undefined ? "" : new Date(Number(seconds) * 1000).toISOString().slice(0, 10);
}

async function build(output: string, runtime: Bun.CompileBuildOptions): Promise<void> {
  const directory = join(output, "..");
  mkdirSync(directory, { recursive: true });
  const scratch = mkdtempSync(join(directory, ".build-"));
  try {
    const outfile = join(scratch, "sdbox");
    await Bun.build({
      entrypoints: ["cmd/main.ts"],
      format: "esm",
      splitting: true,
      bytecode: true,
      minify: true,
      plugins: [spareCittyNodeUtil],
      define: { "process.env.SDBOX_BUILD_DATE": JSON.stringify(buildDate()) },
      compile: { ...runtime, outfile, autoloadDotenv: false, autoloadBunfig: false, jitPolicy: RELUCTANT_JIT },
    });
    const executable = readFileSync(outfile);
    disableRuntimeVariables(executable);
    if (!isMusl(outfile)) for (const { bytes, offset } of stackBoundsChanges(outfile)) bytes.copy(executable, offset);
    writeFileSync(outfile, executable);
    chmodSync(outfile, 0o755);
    renameSync(outfile, output);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

const isTarget = (text: string): text is keyof typeof RUNTIME_PACKAGES => Object.hasOwn(RUNTIME_PACKAGES, text);

process.chdir(import.meta.dir);
const { target, outfile } = parseArgs({ options: { target: { type: "string" }, outfile: { type: "string" } } }).values;
if (target === undefined) await build(outfile ?? "dist/sdbox", {});
else if (isTarget(target))
  await build(outfile ?? `dist/sdbox-${target}`, { target: `bun-${target}`, executablePath: fetchRuntime(target) });
else throw new Error(`Cannot build for ${target}: the targets are ${Object.keys(RUNTIME_PACKAGES).join(", ")}`);
