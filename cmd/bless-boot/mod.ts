// systemd-bless-boot of systemd 257 (systemd-bless-boot.service(8)). See docs/kernel-install.md.

import { fullPath, statusOf } from "../../core/boot/files.ts";
import {
  distinctPartitions,
  findPartition,
  NotFoundError,
  type Partition,
  type Role,
} from "../../core/boot/partitions.ts";
import { BOOT_STATES, type BootState, pathsOfThisBoot } from "../../core/efi/boot-count.ts";
import { isEfiBoot } from "../../core/efi/variables.ts";
import { baseName, parentPath } from "../../core/fs/path.ts";
import { openInRoot } from "../../core/fs/resolve.ts";
import { isInContainer } from "../../core/system/container.ts";
import { Failure } from "../../native/failure.ts";
import { O_DIRECTORY, O_RDONLY, RENAME_NOREPLACE } from "../../native/libc/abi.ts";
import { rename, sync } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { expecting, finishWith, helpText, type OptionTable, parseOptions, pathValue } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { printLine } from "../shared/output/stdout.ts";
import { defineTool } from "../shared/tool.ts";

const table: OptionTable<{ paths: string[] }> = {
  name: "systemd-bless-boot",
  summary: "Tell the boot loader whether the entry that it is trying out works.",
  usage: ["[OPTION...] [COMMAND]"],
  verbs: [
    { name: "status", help: "Print good, bad or indeterminate; clean if this boot is not counted (the default)" },
    { name: "good", help: "Stop counting: the entry works" },
    { name: "bad", help: "Take away its remaining tries" },
    { name: "indeterminate", help: "Undo either" },
  ],
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "path",
          value: "PATH",
          help: "Look here, not in the ESP and XBOOTLDR; may be repeated",
          apply: ({ paths }, text) => paths.push(expecting("a path", pathValue(text))),
        },
      ],
    },
  ],
};

function partitionsAt(paths: readonly string[]): Partition[] {
  if (paths.length > 0) return paths.map((path) => ({ role: "esp", path }));
  function find(role: Role): Partition | undefined {
    try {
      return findPartition(role, {});
    } catch (error) {
      if (error instanceof NotFoundError) return undefined;
      throw error;
    }
  }
  const found = distinctPartitions({ esp: find("esp"), xbootldr: find("xbootldr") });
  if (found.length === 0) throw new Failure("Cannot find the ESP or XBOOTLDR; mount it, or name it with --path=");
  return found;
}

/** Where the entry is, and the first of `states` that it is in. */
function locate(
  paths: Record<BootState, string>,
  { partitions, states }: { partitions: Partition[]; states: readonly BootState[] },
) {
  for (const partition of partitions) {
    const state = states.find((state) => statusOf(partition, paths[state]) !== undefined);
    if (state !== undefined) return { partition, state };
  }
  throw new Failure(
    `Cannot find ${paths.indeterminate}, which was booted, in ${partitions.map(({ path }) => path).join(" or ")}`,
  );
}

function mark(
  target: BootState,
  { paths, partitions }: { paths: Record<BootState, string>; partitions: Partition[] },
): void {
  const others = BOOT_STATES.filter((state) => paths[state] !== paths[target]);
  const { partition, state } = locate(paths, { partitions, states: [...others, target] });
  if (state === target) return;
  using directory = openInRoot(parentPath(paths[state]), O_RDONLY | O_DIRECTORY, { root: partition.path });
  if (statusOf(partition, paths[target]) !== undefined) {
    log.notice(`Leaving ${fullPath(partition, paths[state])} as it is: ${baseName(paths[target])} exists too`);
    return;
  }
  rename(baseName(paths[state]), baseName(paths[target]), { at: directory, flags: RENAME_NOREPLACE });
  sync(directory);
  log.info(`Marked this boot as ${target}: the entry is now ${fullPath(partition, paths[target])}`);
}

export const tables = () => [table];

export default defineTool(table, ({ args }) => {
  const settings = { paths: [] };
  const [verb = "status", extra] = parseOptions(table, args, settings);
  if (verb === "help") finishWith(helpText(table));
  const target = BOOT_STATES.find((state) => state === verb);
  if ((target === undefined && verb !== "status") || extra !== undefined)
    throw new UsageError("Expected one of status, good, bad and indeterminate");
  if (!isEfiBoot())
    throw new Failure(
      `Cannot count boots: ${isInContainer() ? "this is a container" : "this system was not started by UEFI"}`,
    );
  const paths = pathsOfThisBoot();
  if (paths === undefined && target !== undefined)
    throw new Failure(`Cannot mark this boot as ${target}: the boot loader is not counting its tries`);
  if (paths === undefined) printLine("clean");
  else if (target === undefined)
    printLine(locate(paths, { partitions: partitionsAt(settings.paths), states: BOOT_STATES }).state);
  else mark(target, { paths, partitions: partitionsAt(settings.paths) });
  return 0;
});
