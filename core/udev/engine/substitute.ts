import { F_OK } from "../../../native/libc/abi.ts";
import { canAccess } from "../../../native/libc/mod.ts";
import type { Device } from "../../device/device.ts";
import { deviceByName, entriesOf } from "../../device/lookup.ts";
import { remembering } from "../../text/remembered.ts";
import { ALLOWED_IN_INPUT, replaceBlanks, replaceUnsafe, trimEndBlanks } from "../characters.ts";
import { hasSubstitutions, type Letter, parseTemplate, type Substitution } from "../rules/template.ts";
import type { RuleEvent } from "./event.ts";

const belowDev = (path: string | undefined): string | undefined => path?.replace(/^\/dev\//, "");

/** "[SUBSYSTEM/NAME]FILE" names a file of another device. Undefined for any other form. */
function foreignFile(name: string): { device: Device | undefined; file: string } | undefined {
  if (name[0] !== "[") return undefined;
  const [, subsystem = "", sysname = "", file] = /^\[([^/]*)\/([^\]]*)\]\/?(.*)$/s.exec(name) ?? [];
  return file === undefined ? undefined : { device: deviceByName(subsystem, sysname), file };
}

/** One "*" may stand for a whole component; the paths that then exist are returned. */
export function expandStar(path: string): string[] {
  const [, head, tail] = /^(.*?)\/\*\/(.*)$/s.exec(path) ?? [];
  if (head === undefined) return [path];
  return entriesOf(head)
    .map(({ name }) => `${head}/${name}/${tail}`)
    .filter((candidate) => canAccess(candidate, F_OK));
}

/** What `name` stands for as a file of `own`, or of the device that it names. */
export function pathsInSysfs(own: Device, name: string): string[] {
  const { device, file } = foreignFile(name) ?? { device: own, file: name };
  return device === undefined ? [] : expandStar(`${device.syspath}/${file}`);
}

export function readAttribute(device: Device, name: string): string | undefined {
  const foreign = foreignFile(name);
  return foreign === undefined ? device.attribute(name) : foreign.device?.attribute(foreign.file);
}

function attributeText(event: RuleEvent, name: string): string {
  const value = readAttribute(event.device, name) ?? event.matchedParent?.attribute(name) ?? "";
  return replaceUnsafe(trimEndBlanks(value), ALLOWED_IN_INPUT);
}

/** `selector` is "N" for the Nth word, or "N+" for the rest from there. */
function resultText({ programResult = "" }: RuleEvent, selector: string): string | undefined {
  const position = Number.parseInt(selector, 10);
  if (!position) return programResult;
  const word = [...programResult.matchAll(/^[^ ]*|[^ ]+/g)][position - 1];
  return word && (selector.endsWith("+") ? programResult.slice(word.index) : word[0]);
}

const VALUES: Readonly<Record<Letter, (event: RuleEvent, argument: string) => string | undefined>> = {
  k: ({ device }) => device.sysname,
  n: ({ device }) => device.sysnum,
  p: ({ device }) => device.devpath,
  N: ({ device }) => device.node,
  M: ({ device }) => String(device.number?.major ?? 0),
  m: ({ device }) => String(device.number?.minor ?? 0),
  P: ({ device }) => belowDev(device.parent?.node),
  D: ({ device, name }) => name ?? belowDev(device.node) ?? device.sysname,
  L: ({ record }) => [...record.links].map(belowDev).join(" "),
  b: ({ matchedParent }) => matchedParent?.sysname,
  d: ({ matchedParent }) => matchedParent?.driver,
  E: (event, name) => event.lookUp(name),
  s: attributeText,
  c: resultText,
  r: () => "/dev",
  S: () => "/sys",
};

const templateOf = remembering(parseTemplate);

/** With `joinsWords`, a substituted value stays one word; a program's result may still be several. */
export function substitute(event: RuleEvent, template: string, options?: { joinsWords: boolean }): string {
  if (!hasSubstitutions(template)) return template;
  const { parts } = templateOf(template);
  let text = "";
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index] as string | Substitution;
    if (typeof part === "string") text += part;
    else {
      const value = VALUES[part.letter](event, part.argument) ?? "";
      text += options?.joinsWords && part.letter !== "c" ? replaceBlanks(value) : value;
    }
  }
  return text;
}
