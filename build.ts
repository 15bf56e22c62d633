// Compiles cmd/main.ts to dist/sdbox. The result depends only on the sources and the pinned Bun.

import { chmodSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** Variables through which the Bun runtime would run code that is not ours. Bun has no switch for them. */
const RUNTIME_VARIABLES = ["BUN_BE_BUN", "BUN_OPTIONS", "BUN_INSPECT"];

/** Renames the variables inside the runtime; a name that starts with "=" cannot be set from a shell. */
function disableRuntimeVariables(executable: Buffer): void {
  for (const name of RUNTIME_VARIABLES) {
    let at = executable.indexOf(name);
    if (at < 0) throw new Error(`Cannot disable ${name}: this Bun does not hold the name`);
    for (; at >= 0; at = executable.indexOf(name, at)) executable.write("=", at);
  }
}

async function build(output: string): Promise<void> {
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
      compile: { outfile, autoloadDotenv: false, autoloadBunfig: false },
    });
    const executable = readFileSync(outfile);
    disableRuntimeVariables(executable);
    writeFileSync(outfile, executable);
    chmodSync(outfile, 0o755);
    renameSync(outfile, output);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

process.chdir(import.meta.dir);
await build(process.argv[2] ?? "dist/sdbox");
