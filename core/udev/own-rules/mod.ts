// The rules that sdbox offers a machine with no udev package.

import { joinPath } from "../../fs/path.ts";
import { type Item, MARK, ownerOf } from "../../install/mod.ts";
import type { Tree } from "../../install/tree.ts";
import deviceMapper from "./device-mapper.rules" with { type: "text" };
import deviceMapperDone from "./device-mapper-done.rules" with { type: "text" };
import disks from "./disks.rules" with { type: "text" };
import modules from "./modules.rules" with { type: "text" };
import network from "./network.rules" with { type: "text" };
import nodes from "./nodes.rules" with { type: "text" };

const PACKAGED = ["/usr/lib", "/lib", "/etc"];

/** `counterparts` are the files in which distributions do the same job, and `subsystem` is the only one concerned. */
const FILES = [
  { name: "50-sdbox-nodes", text: nodes, counterparts: ["50-udev-default"] },
  { name: "55-sdbox-device-mapper", text: deviceMapper, counterparts: ["10-dm", "55-dm"], subsystem: "block" },
  { name: "60-sdbox-disks", text: disks, counterparts: ["60-persistent-storage"], subsystem: "block" },
  { name: "80-sdbox-modules", text: modules, counterparts: ["80-drivers"] },
  {
    name: "80-sdbox-network",
    text: network,
    counterparts: ["80-net-setup-link", "80-net-name-slot"],
    subsystem: "net",
  },
  {
    name: "95-sdbox-device-mapper-done",
    text: deviceMapperDone,
    counterparts: ["95-dm-notify", "55-dm"],
    subsystem: "block",
  },
];

/** Its name sorts after 99-default.link, so that one wins where it exists. */
const LINK_FILE = `[Match]
OriginalName=*

[Link]
NamePolicy=keep kernel database onboard slot path
AlternativeNamesPolicy=database onboard slot path
`;

export interface OwnFile {
  /** Its path starts at the root of the system. */
  item: Item;
  /** It is not wanted where one of these exists. */
  counterparts: string[];
}

const pathsOf = (file: string): string[] => PACKAGED.map((base) => joinPath(base, file));

export function ownRules(): OwnFile[] {
  const rules = FILES.map(({ name, text, subsystem, ...file }) => {
    const counterparts = file.counterparts.flatMap((stem) => pathsOf(`udev/rules.d/${stem}.rules`));
    const only = subsystem === undefined ? "" : `SUBSYSTEM=="${subsystem}", `;
    const guards = counterparts.map((path) => `${only}TEST=="${path}", GOTO="end"\n`).join("");
    const whole = `# ${MARK}\n# It steps back for a distribution's rules:\n${guards}\n${text}\nLABEL="end"\n`;
    return { item: { path: `/usr/lib/udev/rules.d/${name}.rules`, text: whole }, counterparts };
  });
  const item = { path: "/usr/lib/systemd/network/99-sdbox.link", text: `# ${MARK}\n${LINK_FILE}` };
  const namers = ["systemd/network/99-default.link", "udev/rules.d/80-net-name-slot.rules"];
  return [...rules, { item, counterparts: namers.flatMap(pathsOf) }];
}

/** The files whose job nothing in `tree` does, and whose place is free. */
export function missingRules(tree: Tree): Item[] {
  return ownRules().flatMap(({ item, counterparts }) => {
    const existing = tree.find(item.path, { follow: false });
    const isTaken = existing !== undefined && ownerOf({ ...item, path: existing }) !== "sdbox";
    return isTaken || counterparts.some((path) => tree.find(path) !== undefined) ? [] : item;
  });
}
