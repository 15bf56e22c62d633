// The "uki" layout: a Type #2 entry of the Boot Loader Specification, which is one unified kernel image.

import { Failure } from "../../native/failure.ts";
import { TYPE2_DIRECTORY } from "../boot/entries/type2.ts";
import { fullPath } from "../boot/files.ts";
import { configDirectories } from "../fs/drop-ins.ts";
import { joinPath } from "../fs/path.ts";
import { removeTree } from "../fs/temporary-directory.ts";
import { readRecipe } from "../uki/config.ts";
import { contradiction, emptyRecipe, mergeRecipes } from "../uki/recipe.ts";
import {
  type BuiltInStep,
  configuredCmdline,
  deviceTreeOf,
  exists,
  findKernelConfig,
  initrdsOf,
  type Job,
  triesSuffix,
  withMachineId,
} from "./job.ts";
import { bootOf, countedFiles, placeEntry, removeFiles, sourceContent } from "./placing.ts";

const stemOf = ({ token, version }: Job): string => `${TYPE2_DIRECTORY}/${token.value}-${version}`;
const stagedUki = ({ stagingArea }: Job): string => joinPath(stagingArea, "uki.efi");

export const BUILD_UKI: BuiltInStep = {
  async add(job) {
    const { layout, settings, imageType, report } = job;
    if (layout !== "uki" || (settings.get("uki_generator") || "ukify") !== "ukify" || imageType === "uki") return;
    const path = findKernelConfig("uki.conf", configDirectories("kernel"));
    const configured = path === undefined ? emptyRecipe() : readRecipe(path, report.warn);
    const [words, deviceTree] = [configuredCmdline({ skipsComments: false }), deviceTreeOf(job)];
    if (words !== undefined && configured.cmdline !== undefined)
      report.warn(
        `Ignoring Cmdline= in ${path}: the command line comes from ${findKernelConfig("cmdline") ?? "/proc/cmdline"}`,
      );
    const cmdline = words === undefined ? configured.cmdline : undefined;
    const recipe = mergeRecipes(configured, {
      ...emptyRecipe(),
      linux: job.image,
      uname: job.version,
      initrds: initrdsOf(job),
      cmdline: cmdline ?? { text: withMachineId(words ?? [], job).join(" ") },
      ...(deviceTree !== undefined && { deviceTree }),
    });
    const problem = contradiction(recipe);
    if (problem !== undefined) throw new Failure(`${path}: ${problem}`);
    await job.buildUki(recipe, stagedUki(job));
  },
};

export const COPY_UKI: BuiltInStep = {
  async add(job) {
    if (job.layout !== "uki") return;
    const source = exists(stagedUki(job)) ? stagedUki(job) : job.image;
    if (!source.endsWith(".efi"))
      throw new Failure(`Cannot install ${source} as a UKI: no generator made one, and its name does not end in .efi`);
    using files = new DisposableStack();
    const tries = triesSuffix();
    const entry = { path: `${stemOf(job)}${tries}.efi`, content: sourceContent(source, files) };
    placeEntry(job, {
      entry,
      parts: [],
      replaced: tries === "" ? [] : countedFiles(bootOf(job), { stem: stemOf(job), suffix: ".efi" }),
    });
    await job.onInstalled(fullPath(bootOf(job), entry.path));
  },
  remove(job) {
    removeFiles(bootOf(job), countedFiles(bootOf(job), { stem: stemOf(job), suffix: ".efi" }), job.report);
    removeTree(fullPath(bootOf(job), `${stemOf(job)}.efi.extra.d`));
  },
};
