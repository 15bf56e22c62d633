// --validate: it reads the file, and needs no privileges.

import { absolutePath } from "../../core/fs/path.ts";
import { dissectImage } from "../../core/image/dissect.ts";
import { OPEN_POLICY } from "../../core/image/policy.ts";
import { withSidecars } from "../../core/image/verity.ts";
import { O_NONBLOCK, O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { paint } from "../shared/output/color.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./settings.ts";

export function validate({ imagePolicy = OPEN_POLICY, verity }: Settings, path: string): number {
  using file = open(absolutePath(path), O_RDONLY | O_NONBLOCK);
  dissectImage(file, { policy: imagePolicy, verity: withSidecars(file, verity), isStrict: true });
  printLine(paint("boldGreen", "OK"));
  return 0;
}
