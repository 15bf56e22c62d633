// The plug-ins and the built-in steps, and running them in order.

import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_PATH } from "../../native/libc/abi.ts";
import { environment, fstat, getEnv, ignoring } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { removeIfEmpty } from "../boot/changes.ts";
import { listDropIns } from "../fs/drop-ins.ts";
import { absolutePath, joinPath, parentPath } from "../fs/path.ts";
import { openInRoot, type Rooted, resolvePath } from "../fs/resolve.ts";
import { removeTree } from "../fs/temporary-directory.ts";
import { splitWords } from "../text/words.ts";
import { pluginEnvironment } from "./context.ts";
import { type BuiltInStep, exists, type Job } from "./job.ts";
import { bootOf } from "./placing.ts";
import { DEPMOD, PACKAGED_INITRD } from "./preparing.ts";
import { LOADER_ENTRY } from "./type1.ts";
import { BUILD_UKI, COPY_UKI } from "./type2.ts";

const [LOCAL_DIRECTORY, VENDOR_DIRECTORY] = ["/etc/kernel/install.d", "/usr/lib/kernel/install.d"];
export const STAGING_PREFIX = "kernel-install.staging.";
/** A plug-in that ends with this has done all that was to do. */
const SKIP_THE_REST = 77;

/** Each stands in for systemd's plug-in of that name, and is replaced or masked in /etc as that one is. */
const BUILT_IN = new Map<string, BuiltInStep>([
  ["50-depmod.install", DEPMOD],
  ["55-initrd.install", PACKAGED_INITRD],
  ["60-ukify.install", BUILD_UKI],
  ["90-loaderentry.install", LOADER_ENTRY],
  ["90-uki-copy.install", COPY_UKI],
]);

export interface Step {
  name: string;
  /** Undefined for a built-in step of which there is no file. */
  path?: string;
  builtIn?: BuiltInStep | undefined;
}

export class PluginFailure extends Failure {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

function kindOf(path: string, { root }: Rooted): "mask" | "program" | "other" {
  using file = ignoring([ENOENT, ENOTDIR], () => openInRoot(path, O_PATH, { root }));
  const status = file && fstat(file);
  if (status?.type !== "file") return "other";
  return status.size === 0 ? "mask" : status.mode & 0o111 ? "program" : "other";
}

export function findSteps({ root }: Rooted): Step[] {
  const listed = splitWords(getEnv("KERNEL_INSTALL_PLUGINS") ?? "");
  if (listed.length > 0)
    return listed.flatMap((word) => (word === ":" ? [] : { name: word, path: absolutePath(word) }));
  const steps = new Map<string, Step>([...BUILT_IN].map(([name, builtIn]) => [name, { name, builtIn }]));
  for (const { name, path: strongest, hides, isMask } of listDropIns([LOCAL_DIRECTORY, VENDOR_DIRECTORY], ".install", {
    root,
  })) {
    const path = [strongest, ...hides].find((path) => kindOf(path, { root }) !== "other");
    if (isMask || (path !== undefined && kindOf(path, { root }) === "mask")) steps.delete(name);
    else if (path !== undefined)
      steps.set(name, { name, path, builtIn: parentPath(path) === VENDOR_DIRECTORY ? BUILT_IN.get(name) : undefined });
  }
  return [...steps.values()].sort((a, b) => compareBytes(a.name, b.name));
}

/** False if the steps after it are to be skipped. */
function runPlugin(path: string, job: Job): boolean {
  const { version, entryDirectory, image, initrds, stagingArea } = job;
  const args =
    image === undefined ? ["remove", version, entryDirectory] : ["add", version, entryDirectory, image, ...initrds];
  const env = { ...environment(), ...pluginEnvironment(job, stagingArea) };
  const { status, signal } = spawn([path, ...args], { env }).wait();
  if (status === 0 || status === SKIP_THE_REST) return status === 0;
  const ending = status === undefined ? `was killed by signal ${signal}` : `ended with status ${status}`;
  throw new PluginFailure(`Cannot ${args[0]} kernel ${version}: ${path} ${ending}`, status ?? 1);
}

async function runSteps(steps: readonly Step[], job: Job): Promise<void> {
  const { image, report } = job;
  for (const { name, path = "", builtIn } of steps) {
    report.info(`Running ${builtIn === undefined ? path : `the built-in ${name}`}`);
    if (builtIn === undefined) {
      if (!runPlugin(path, job)) return;
    } else if (image === undefined) builtIn.remove?.(job);
    else await builtIn.add({ ...job, image });
  }
}

/** Adds the job's kernel or, if it has no image, removes it. */
export async function runJob(
  job: Job,
  { steps, entryDirectory }: { steps: readonly Step[]; entryDirectory: boolean | "auto" },
): Promise<void> {
  const hasDirectory = entryDirectory === "auto" ? job.layout === "bls" : entryDirectory;
  const isNew = hasDirectory && job.image !== undefined && !exists(job.entryDirectory);
  const hadToken = exists(parentPath(job.entryDirectory));
  if (isNew) resolvePath(job.entryDirectory, { createDirectories: 0o755 }).file.close();
  try {
    await runSteps(steps, job);
  } catch (error) {
    const token = joinPath("/", job.token.value);
    const made = isNew ? [joinPath(token, job.version), ...(hadToken ? [] : [token])] : [];
    for (const path of made) removeIfEmpty(bootOf(job), path);
    throw error;
  }
  // Only now, when no entry names these files any more.
  if (hasDirectory && job.image === undefined) removeTree(job.entryDirectory);
}
