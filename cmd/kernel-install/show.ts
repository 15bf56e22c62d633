// list and inspect.

import { temporaryPrefix } from "../../core/fs/temporary-directory.ts";
import { contextFor, examineSystem, pluginEnvironment } from "../../core/kernel-install/context.ts";
import { findSteps, STAGING_PREFIX } from "../../core/kernel-install/steps.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { printJson } from "../shared/output/json.ts";
import { log } from "../shared/output/log.ts";
import { startPager } from "../shared/output/pager.ts";
import { printLine } from "../shared/output/stdout.ts";
import { printTable } from "../shared/output/table.ts";
import { glyph } from "../shared/output/terminal.ts";
import { hasImage, installedVersions, MODULES, namedKernel } from "./kernels.ts";
import type { Settings } from "./options.ts";

type Field = string | readonly string[] | undefined;

export function list(settings: Settings): number {
  const { root, json, hasLegend, usesPager } = settings;
  // As in systemd, a system on which no kernel could be installed is an error here too.
  examineSystem({ ...settings, report: log });
  const kernels = installedVersions({ root }).map((version) => ({
    version,
    has_kernel: hasImage(version, { root }),
    path: `${MODULES}/${version}`,
  }));
  if (usesPager) startPager();
  if (json !== "off") printJson(kernels, json);
  else {
    const rows = kernels.map(({ version, has_kernel, path }) =>
      [version, has_kernel ? glyph("✓", "+") : glyph("✗", "-"), path].map(escapeForTerminal),
    );
    printTable([{ title: "VERSION" }, { title: "HAS KERNEL", alignRight: true }, { title: "PATH" }], rows, {
      header: hasLegend,
    });
  }
  return 0;
}

function printFields(fields: Readonly<Record<string, Field>>): void {
  const width = Math.max(...Object.keys(fields).map(({ length }) => length)) + 1;
  for (const [label, value = "(unset)"] of Object.entries(fields)) {
    for (const [index, line] of [value].flat().entries())
      printLine(`${(index === 0 ? `${label}:` : "").padStart(width)} ${escapeForTerminal(line)}`);
  }
}

export function inspect(operands: readonly string[], settings: Settings): number {
  const { root, json } = settings;
  const kernel = namedKernel(operands, { root });
  const found = contextFor(examineSystem({ ...settings, report: log }), {
    ...kernel,
    version: kernel.version ?? "KERNEL_VERSION",
  });
  // Paths in another root are shown relative to it.
  const shown = (path: string): string => (root === undefined ? path : path.slice(1));
  const context = { ...found, bootRoot: shown(found.bootRoot) };
  const [directory, image] = [shown(context.entryDirectory), context.image && shown(context.image)];
  const steps = findSteps({ root });
  const unlessEmpty = (items: readonly string[]): Field => (items.length > 0 ? items : undefined);
  const fields = {
    "Machine ID": context.machineId,
    "Kernel Image Type": context.imageType,
    Layout: context.layout,
    "Boot Root": context.bootRoot,
    "Entry Token Type": context.token.type,
    "Entry Token": context.token.value,
    "Entry Directory": directory,
    "Kernel Version": kernel.version,
    Kernel: image,
    Initrds: unlessEmpty(context.initrds.map(shown)),
    "Initrd Generator": context.settings.get("initrd_generator") || undefined,
    "UKI Generator": context.settings.get("uki_generator") || undefined,
    Plugins: unlessEmpty(steps.flatMap(({ path }) => (path === undefined ? [] : shown(path)))),
    "Plugin Environment": Object.entries(pluginEnvironment(context, `${temporaryPrefix(STAGING_PREFIX)}XXXXXX`)).map(
      (pair) => pair.join("="),
    ),
  };
  if (settings.usesPager) startPager();
  if (json === "off")
    printFields({
      ...fields,
      "Plugin Arguments": ["add|remove", context.version, directory, image ?? "[KERNEL_IMAGE]", "[INITRD...]"],
    });
  else
    printJson(
      Object.fromEntries(Object.entries(fields).map(([label, value]) => [label.replaceAll(" ", ""), value ?? null])),
      json,
    );
  const builtIn = steps.flatMap(({ name, builtIn }) => (builtIn === undefined ? [] : name));
  if (json === "off" && builtIn.length > 0) log.info(`Built in: ${builtIn.join(" ")}`);
  return 0;
}
