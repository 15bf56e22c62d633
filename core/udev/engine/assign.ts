// The assignments of a rule that applies.

import { decodeBytes, encodeBytes } from "../../../native/bytes.ts";
import { joinPath, pathBelow } from "../../fs/path.ts";
import { parseLogLevel } from "../../text/log-level.ts";
import { replaceUnsafe } from "../characters.ts";
import type { Expression } from "../rules/syntax.ts";
import { accountId, parseMode, parsePriority } from "../rules/values.ts";
import type { RuleEvent } from "./event.ts";
import { sysctlPath } from "./match.ts";
import { pathsInSysfs, substitute } from "./substitute.ts";
import type { Task } from "./tasks.ts";

type Assign = (event: RuleEvent, expression: Expression) => void;

const replacesList = ({ operator }: Expression): boolean => operator === "=" || operator === ":=";

const setOption: Assign = (event, { operator, value }) => {
  const [name, setting = ""] = value.split("=");
  if (name === "string_escape" && event.escaping !== "replace") event.escaping = setting;
  if (name === "link_priority") event.record.linkPriority = parsePriority(setting) ?? 0;
  if (name === "log_level") event.logLevel = parseLogLevel(setting);
  if (name === "db_persist") event.isPersistent = true;
  if ((name !== "watch" && name !== "nowatch") || event.finalKeys.has("watch")) return;
  event.isWatched = name === "watch";
  if (operator === ":=") event.finalKeys.add("watch");
};

const setPermission: Assign = (event, { key, value }) => {
  const text = substitute(event, value);
  const number = key === "MODE" ? parseMode(text) : accountId(key, text);
  if (number === undefined) event.warn(`'${text}' is no value for ${key} here`);
  else event[key === "MODE" ? "mode" : key === "OWNER" ? "owner" : "group"] = number;
};

const setTag: Assign = (event, expression) => {
  const { tags, currentTags } = event.record;
  const tag = substitute(event, expression.value);
  if (replacesList(expression)) for (const list of [tags, currentTags]) list.clear();
  if (!/^[\w-]+$/.test(tag)) event.warn(`'${tag}' cannot be a tag`);
  else if (expression.operator === "-=") currentTags.delete(tag);
  else for (const list of [tags, currentTags]) list.add(tag);
};

const setSecurityLabel: Assign = (event, expression) => {
  if (replacesList(expression)) event.securityLabels = [];
  const label = substitute(event, expression.value) || expression.value;
  event.securityLabels.push({ module: expression.attribute ?? "", label });
};

const setProperty: Assign = (event, { attribute = "", operator, value }) => {
  if (operator === "+=" && value === "") return;
  const before = operator === "+=" ? event.get(attribute) : undefined;
  const text = substitute(event, value);
  const added = event.escaping === "replace" ? replaceUnsafe(text) : text;
  event.set(attribute, before === undefined ? added : `${before} ${added}`);
};

const setName: Assign = (event, { value }) => {
  if (event.device.ifindex === undefined) {
    event.warn("Only a network interface can be given a NAME");
    return;
  }
  const name = substitute(event, value);
  const replaced = encodeBytes(name)
    .toString("latin1")
    .replace(/[^!-~]|[:/%]/g, "_");
  event.name = event.escaping === "none" ? name : decodeBytes(Buffer.from(replaced, "latin1"));
};

/** One relative name, with nothing to replace, and no component that is empty or starts with a dot. */
const PLAIN_LINK = /^(?:[\w#+\-:=@][\w#+\-.:=@]*(?:\/(?!$)|$))+$/;

function linksIn(event: RuleEvent, text: string): string[] {
  if (PLAIN_LINK.test(text)) return [`/dev/${text}`];
  const { escaping } = event;
  const names = escaping === "none" ? text : replaceUnsafe(text, escaping === "replace" ? "/" : "/ ");
  return (names.match(/[^ \t\n\r]+/g) ?? []).flatMap((name) => {
    const relative = name.startsWith("/") ? pathBelow("/dev", name) : name;
    const link = joinPath("/dev", relative ?? "");
    if (link !== "/dev" && !link.split("/").includes("..")) return link;
    event.warn(`'${name}' cannot be a link: it is not below /dev`);
    return [];
  });
}

const setLinks: Assign = (event, expression) => {
  const { links } = event.record;
  if (event.device.number === undefined) return;
  if (replacesList(expression)) links.clear();
  const text = substitute(event, expression.value, { joinsWords: event.escaping !== "none" });
  for (const link of linksIn(event, text)) {
    if (expression.operator === "-=") links.delete(link);
    else links.add(link);
  }
};

function writeKernelFile(event: RuleEvent, { key, attribute = "", value }: Expression): Task | undefined {
  const [name, text] = [substitute(event, attribute), substitute(event, value)];
  const path = key === "ATTR" ? pathsInSysfs(event.device, name)[0] : sysctlPath(name);
  if (path === undefined) event.warn(`ATTR{${name}} names no file`);
  return path === undefined ? undefined : { kind: "write", path, text };
}

const queueCommand: Assign = (event, expression) => {
  if (replacesList(expression)) event.commands = [];
  const command = substitute(event, expression.value);
  event.commands.push({ type: expression.attribute === "builtin" ? "builtin" : "program", command });
};

const ASSIGNMENTS: Readonly<Record<string, Assign>> = {
  OPTIONS: setOption,
  OWNER: setPermission,
  GROUP: setPermission,
  MODE: setPermission,
  TAG: setTag,
  SECLABEL: setSecurityLabel,
  ENV: setProperty,
  NAME: setName,
  SYMLINK: setLinks,
  RUN: queueCommand,
};

/** Returns what is left to do outside the event. It bears being cut short by an `Unread` and called again. */
export function assign(event: RuleEvent, expression: Expression): Task | undefined {
  const { key, operator, isInert } = expression;
  if (isInert || event.finalKeys.has(key)) return undefined;
  if (key === "ATTR" || key === "SYSCTL") return writeKernelFile(event, expression);
  ASSIGNMENTS[key]?.(event, expression);
  if (operator === ":=" && key !== "OPTIONS") event.finalKeys.add(key);
  return undefined;
}
