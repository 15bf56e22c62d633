// Service files for other init systems, made from the rows of table.ts.

import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import { joinPath } from "../../fs/path.ts";
import { type Item, MARK } from "../../install/mod.ts";
import awaitDaemon from "./await.sh" with { type: "text" };
import openrc from "./openrc.sh" with { type: "text" };
import openrcTask from "./openrc-task.sh" with { type: "text" };
import runit from "./runit.sh" with { type: "text" };
import runitCheck from "./runit-check.sh" with { type: "text" };
import runitTask from "./runit-task.sh" with { type: "text" };
import sysvinit from "./sysvinit.sh" with { type: "text" };
import sysvinitTask from "./sysvinit-task.sh" with { type: "text" };
import type { Service } from "./table.ts";

interface InitSystem {
  /** By what follows the service's name in their paths. */
  scripts: Readonly<Record<string, string>>;
  taskScripts: Readonly<Record<string, string>>;
  /** The command that makes the service start at boot. */
  enable(service: Service, directory: string): string;
}

/** Where runsvdir looks on Void, on Debian and Alpine, and on Artix. */
const RUNIT_DIRECTORIES = ["/var/service", "/etc/service", "/run/runit/service"] as const;

const runitDirectory = (): string => RUNIT_DIRECTORIES.find((path) => canAccess(path, F_OK)) ?? RUNIT_DIRECTORIES[0];

export const INIT_SYSTEMS = {
  openrc: {
    scripts: { "": openrc },
    taskScripts: { "": openrcTask },
    enable: ({ name, openrc }) => `rc-update add ${name} ${openrc.runlevel}`,
  },
  runit: {
    scripts: { "/check": runitCheck, "/run": runit },
    taskScripts: { "/run": runitTask },
    enable: ({ name }, directory) => `ln -s ${joinPath(directory, name)} ${runitDirectory()}/`,
  },
  sysvinit: {
    scripts: { "": sysvinit },
    taskScripts: { "": sysvinitTask },
    enable: ({ name }) => `update-rc.d ${name} defaults`,
  },
} satisfies Record<string, InitSystem>;

export interface ServiceTarget {
  init: keyof typeof INIT_SYSTEMS;
  directory: string;
  /** Quoted for a shell. */
  executable: string;
}

function commandsOf(service: Service): Record<string, string> {
  if ("task" in service) return { TASK: service.task };
  return {
    BEFORE_START: service.beforeStart.join("\n  "),
    START: service.start,
    PROBE: service.probe,
    AFTER_START: service.afterStart.map((command) => `"$sdbox" ${command}`).join("\n  "),
  };
}

export function serviceItems(service: Service, { init, directory, executable }: ServiceTarget): Item[] {
  const values: Record<string, string> = {
    MARK,
    SDBOX: executable,
    NAME: service.name,
    DESCRIPTION: service.description,
    ...commandsOf(service),
    DEPEND: service.openrc.depend.join("\n  "),
    LSB: Object.entries(service.lsb)
      .map(([field, value]) => `# ${field}: ${value}`)
      .join("\n"),
  };
  return Object.entries(INIT_SYSTEMS[init]["task" in service ? "taskScripts" : "scripts"]).map(([ending, script]) => ({
    path: joinPath(directory, service.name + ending),
    text: script
      .replace("@AWAIT@", () => awaitDaemon.trimEnd())
      .replace(/@([A-Z_]+)@/g, (_, name: string) => values[name] ?? "")
      .replace(/^ +\n/gm, ""),
    isScript: true,
  }));
}
