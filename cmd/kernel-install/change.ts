// add, add-all and remove.

import { isSecureBootOn } from "../../core/efi/firmware.ts";
import { temporaryDirectory } from "../../core/fs/temporary-directory.ts";
import { contextFor, examineSystem, type Kernel, type System } from "../../core/kernel-install/context.ts";
import type { Job } from "../../core/kernel-install/job.ts";
import { findSteps, PluginFailure, runJob, STAGING_PREFIX } from "../../core/kernel-install/steps.ts";
import { rootUnlockRisks } from "../../core/luks/prediction/root.ts";
import { getEnvBoolean } from "../../core/text/boolean.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { log } from "../shared/output/log.ts";
import { checkedVersion, hasImage, installedVersions, MODULES, namedKernel, usualImage } from "./kernels.ts";
import type { Settings } from "./options.ts";

/** The kernel is installed by now, so a check that cannot be made is a warning too. */
async function warnOfRisks(path: string, { isUki }: { isUki: boolean }): Promise<void> {
  try {
    for (const { message } of await rootUnlockRisks([() => (isUki ? open(path, O_RDONLY) : undefined)]))
      log.warn(`${path} ${message}`);
    if (!isSecureBootOn()) return;
    const { currentTrust, refusalOf } = await import("../../core/efi/trust.ts");
    using file = open(path, O_RDONLY);
    const refusal = refusalOf(file, currentTrust());
    if (refusal !== undefined) log.warn(`Secure Boot will refuse ${path}: ${refusal}`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.warn(`Cannot tell whether ${path} will boot: ${error.message}`);
  }
}

/** Reports a failure, and returns the exit status. */
async function attempt(kernel: Kernel, { system, settings }: { system: System; settings: Settings }): Promise<number> {
  try {
    const context = contextFor(system, kernel);
    using staging = temporaryDirectory(STAGING_PREFIX);
    const job: Job = {
      ...context,
      stagingArea: staging.path,
      report: { warn: log.warn, info: settings.isVerbose ? log.info : log.debug },
      buildUki: async (recipe, output) => (await import("../shared/uki.ts")).buildUki(recipe, { output }),
      onInstalled: (path) => warnOfRisks(path, { isUki: context.layout === "uki" || context.imageType === "uki" }),
    };
    job.report.info(`The layout is ${job.layout}, $BOOT is ${job.bootRoot}, and the entry token is ${job.token.value}`);
    const steps = findSteps({});
    const isLeftOut = job.layout === "other" && !job.settings.has("layout") && steps.every(({ builtIn }) => builtIn);
    if (isLeftOut && kernel.image !== undefined && steps.length > 0)
      log.notice(`No boot entry is made in ${job.bootRoot}: run bootctl install, or set layout= in install.conf`);
    await runJob(job, { steps, entryDirectory: settings.entryDirectory });
    return 0;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    log.error(error.message);
    return error instanceof PluginFailure ? error.status : 1;
  }
}

function kernelsFor(verb: string, operands: readonly string[]): Kernel[] {
  if (verb === "add") return [namedKernel(operands) as Kernel];
  if (verb === "remove") return [{ version: checkedVersion(operands[0] ?? ""), initrds: [] }];
  const { true: whole = [], false: others = [] } = Object.groupBy(
    installedVersions(),
    (version) => `${hasImage(version)}`,
  );
  for (const version of others) log.notice(`Skipping ${version}: there is no ${usualImage(version)}`);
  if (whole.length === 0) throw new Failure(`Cannot find a kernel to add in ${MODULES}`);
  return whole.map((version) => ({ version, image: usualImage(version), initrds: [] }));
}

export async function change(verb: string, operands: readonly string[], settings: Settings): Promise<number> {
  if (verb === "remove" && operands.length === 0) throw new UsageError("Name the version to remove");
  // Image builders set this while packages are installed.
  if (getEnvBoolean("KERNEL_INSTALL_BYPASS")) return 0;
  const system = examineSystem({ ...settings, report: log });
  const statuses: number[] = [];
  for (const kernel of kernelsFor(verb, operands)) statuses.push(await attempt(kernel, { system, settings }));
  return statuses.find((status) => status !== 0) ?? 0;
}
