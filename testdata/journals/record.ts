// Records the fixtures in this folder with real journald, in the guest: `bun testdata/journals/record.ts`, as root.

import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { bootGuest } from "../rig/guest/mod.ts";
import { removeScratch } from "../rig/scratch.ts";

const script = readFileSync(join(import.meta.dir, "record.sh"), "utf8");
const { checks, output } = await bootGuest({ checks: { script } });
if (checks.script.status !== 0) throw new Error(checks.script.stderr);
cpSync(output, import.meta.dir, { recursive: true });
removeScratch();
