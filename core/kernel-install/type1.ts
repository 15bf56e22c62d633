// The "bls" layout: a Type #1 entry of the Boot Loader Specification, with its files in a directory.

import { encodeBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_PATH } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { TYPE1_DIRECTORY } from "../boot/entries/type1.ts";
import { isMountRoot } from "../fs/mounts.ts";
import { baseName, joinPath, parentPath } from "../fs/path.ts";
import { readOsRelease } from "../system/os-release.ts";
import {
  type BuiltInStep,
  configuredCmdline,
  deviceTreeOf,
  exists,
  initrdsOf,
  type Job,
  triesSuffix,
  withMachineId,
} from "./job.ts";
import { bootOf, countedFiles, placeEntry, removeFiles, sourceContent } from "./placing.ts";

const KEY_WIDTH = 10;

const stemOf = ({ token, version }: Job): string => `${TYPE1_DIRECTORY}/${token.value}-${version}`;

/** A directory as the boot loader sees it, from the top of its file system. */
function belowMountPoint(path: string): string {
  using directory = open(path, O_PATH | O_DIRECTORY);
  return path === "/" || isMountRoot(directory) ? "/" : joinPath(belowMountPoint(parentPath(path)), baseName(path));
}

function entryText(job: Job, files: readonly (readonly [key: string, name: string])[]): string {
  const { version, token, machineId } = job;
  const release = readOsRelease();
  const directory = belowMountPoint(job.entryDirectory);
  const configured = configuredCmdline({ skipsComments: true });
  if (configured === undefined)
    job.report.warn("The entry gets no kernel command line; put one in /etc/kernel/cmdline");
  const words = configured ?? [];
  const lines: (readonly [string, string | undefined])[] = [
    ["title", release?.get("PRETTY_NAME") || `Linux ${version}`],
    ["version", version],
    ["machine-id", token.value === machineId ? machineId : undefined],
    ["sort-key", release?.get("IMAGE_ID") || release?.get("ID") || undefined],
    ["options", withMachineId(words.length > 0 ? words : [""], job).join(" ") || undefined],
    ...files.map(([key, name]) => [key, joinPath(directory, name)] as const),
  ];
  const settings = lines.map(([key, value]) => (value === undefined ? "" : `${key.padEnd(KEY_WIDTH)} ${value}\n`));
  return `# Boot Loader Specification type#1 entry\n# File created by kernel-install (sdbox)\n${settings.join("")}`;
}

export const LOADER_ENTRY: BuiltInStep = {
  async add(job) {
    const { layout, entryDirectory, token, version, image } = job;
    if (layout !== "bls") return;
    if (!exists(entryDirectory))
      throw new Failure(`Cannot install in ${entryDirectory}: it does not exist, and --make-entry-directory=no`);
    const [tries, deviceTree, initrds] = [triesSuffix(), deviceTreeOf(job), initrdsOf(job)];
    // Some generators write straight into the entry's directory.
    const generated = joinPath(entryDirectory, "initrd");
    const sources = [
      { key: "linux", name: "linux", source: image },
      ...(deviceTree === undefined ? [] : [{ key: "devicetree", name: baseName(deviceTree), source: deviceTree }]),
      ...(initrds.length === 0 && exists(generated) ? [generated] : initrds).map((source) => ({
        key: "initrd",
        name: baseName(source),
        source,
      })),
    ];
    for (const { name, source } of sources) {
      const other = sources.find((other) => other.name === name && other.source !== source);
      if (other !== undefined)
        throw new Failure(`Cannot install both ${source} and ${other.source}: each would be called ${name}`);
    }
    using files = new DisposableStack();
    const parts = sources.map(({ name, source }) => ({
      path: joinPath("/", token.value, version, name),
      content: sourceContent(source, files),
    }));
    const text = entryText(
      job,
      sources.map(({ key, name }) => [key, name]),
    );
    const entry = { path: `${stemOf(job)}${tries}.conf`, content: [encodeBytes(text)] };
    placeEntry(job, {
      entry,
      parts,
      replaced: tries === "" ? [] : countedFiles(bootOf(job), { stem: stemOf(job), suffix: ".conf" }),
    });
    await job.onInstalled(joinPath(entryDirectory, "linux"));
  },
  remove(job) {
    if (job.layout === "bls")
      removeFiles(bootOf(job), countedFiles(bootOf(job), { stem: stemOf(job), suffix: ".conf" }), job.report);
  },
};
