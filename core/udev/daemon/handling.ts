// One event from start to end: the disk's lock, the rules, the interface's name, node and links, the database,
// and the commands.

import { Failure } from "../../../native/failure.ts";
import { EBUSY, ENODEV } from "../../../native/libc/abi.ts";
import { LOCK_UN } from "../../../native/libc/daemon/devices.abi.ts";
import { type Descriptor, lock } from "../../../native/libc/mod.ts";
import type { EventLoop } from "../../daemon/loop.ts";
import { isPersistentEntry } from "../../device/database.ts";
import type { Device } from "../../device/device.ts";
import { parentPath } from "../../fs/path.ts";
import { isNeedless } from "../builtins/mod.ts";
import { isInterfaceName } from "../characters.ts";
import type { RuleEvent } from "../engine/event.ts";
import { applyRules } from "../engine/mod.ts";
import { callBuiltin } from "../engine/probes.ts";
import type { RuleSet } from "../engine/rule-set.ts";
import { claimLink, numberLink, pointLink, releaseLink, removeLink } from "../state/links.ts";
import { openNode, setPermissions } from "../state/nodes.ts";
import { indexTags, removeEntry, writeEntry } from "../state/store.ts";
import type { Watches } from "../state/watches.ts";
import { type Coroutine, sleep } from "./coroutine.ts";
import { type Errands, JobFailure } from "./errands.ts";
import type { Settings } from "./settings.ts";

export interface Surroundings {
  loop: EventLoop;
  rules: RuleSet;
  watches: Watches;
  settings: Settings;
}

const NO_TAGS: ReadonlySet<string> = new Set();

/** Their tools hold these open or remove them at once, and the extra opener would get in the way. */
const NEVER_LOCKED = /^(dm-|md|drbd)/;

function diskToLock({ device, action }: RuleEvent): string | undefined {
  if (action === "remove" || device.subsystem !== "block" || NEVER_LOCKED.test(device.sysname)) return undefined;
  return (device.devtype === "partition" ? device.parent : device)?.node;
}

/** A fault in one step is told, and the others still happen. */
function attempt(event: RuleEvent, step: () => void): void {
  try {
    step();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    event.warn(error.message);
  }
}

function* attemptWaiting(event: RuleEvent, step: Coroutine<unknown>, tell = event.warn): Coroutine {
  try {
    yield* step;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    tell(error.message);
  }
}

/** Writes the entry from before this event again, with `flags` set to 1. */
function flagOldEntry({ record }: Device, id: string, flags: readonly string[]): void {
  const kept = record.properties.filter(([name]) => name !== "ID_PROCESSING" && name !== "ID_RENAMING");
  const properties = [...kept, ...flags.map((name): [string, string] => [name, "1"])];
  writeEntry(id, { ...record, properties }, { isPersistent: isPersistentEntry(id) });
}

function* nameInterface(errands: Errands, id: string, ifindex: number): Coroutine {
  const { event } = errands;
  const { device, alternativeNames } = event;
  const { sysname } = device;
  let name = event.action === "add" && event.name && event.name !== sysname ? event.name : undefined;
  if (name !== undefined && !isInterfaceName(name)) {
    event.warn(`'${name}' cannot be the name of an interface`);
    name = undefined;
  }
  if (name === undefined && alternativeNames.size === 0) return;
  // Programs that configure interfaces look for this mark when they hear of the new name.
  if (name !== undefined) flagOldEntry(device, id, ["ID_RENAMING", "ID_PROCESSING"]);
  try {
    yield* errands.job("name", { input: { ifindex, name, alternatives: [...alternativeNames] }, what: "the new name" });
  } catch (error) {
    if (name !== undefined) flagOldEntry(device, id, []);
    if (!(error instanceof JobFailure) || (error.errno !== EBUSY && error.errno !== ENODEV)) throw error;
    return error.errno === EBUSY ? event.warn(`${error.message}; it is already up`) : event.note(error.message);
  }
  if (name === undefined) return;
  const moved = { DEVPATH: `${parentPath(device.devpath)}/${name}`, INTERFACE: name, INTERFACE_OLD: sysname };
  for (const [key, value] of Object.entries(moved)) event.announce(key, value);
  event.set("ID_RENAMING", "1");
  event.device = errands.deviceFor(new Map([...device.kernelProperties(), ...Object.entries(moved)]));
}

function updateNode(event: RuleEvent, id: string): void {
  const { device, record } = event;
  const [node, byNumber] = [device.node, numberLink(id)];
  if (node === undefined || byNumber === undefined) return;
  attempt(event, () => {
    using opened = openNode(device);
    if (opened !== undefined) setPermissions(opened, event);
  });
  for (const link of device.record.links) if (!record.links.has(link)) attempt(event, () => releaseLink(link, id));
  for (const link of record.links) attempt(event, () => claimLink(link, { id, node, priority: record.linkPriority }));
  attempt(event, () => pointLink(byNumber, node));
}

function store(event: RuleEvent, id: string): void {
  if (event.hasDatabaseEntry) writeEntry(id, event.entry(), event);
  else if (event.device.isInitialized) removeEntry(id);
}

function* runCommands(errands: Errands, { loop, settings }: Surroundings): Coroutine {
  const { event } = errands;
  for (const { type, command } of event.commands) {
    if (type === "builtin") {
      if (event.isTraced || !isNeedless(command, event))
        yield* attemptWaiting(event, errands.follow(callBuiltin(event, command)), event.note);
      continue;
    }
    errands.beforeTask();
    if (settings.execDelayMs > 0) yield* sleep(loop, settings.execDelayMs);
    yield* attemptWaiting(event, errands.runProgram(command));
  }
}

function* handleRemoval(errands: Errands, id: string, surroundings: Surroundings): Coroutine {
  const { event } = errands;
  const { tags, links } = event.device.record;
  indexTags(id, { before: tags, after: NO_TAGS });
  removeEntry(id);
  try {
    yield* errands.follow(applyRules(event, surroundings.rules));
  } finally {
    for (const link of links) attempt(event, () => releaseLink(link, id));
    const byNumber = numberLink(id);
    if (byNumber !== undefined) attempt(event, () => removeLink(byNumber));
  }
  yield* runCommands(errands, surroundings);
}

function* handlePresence(errands: Errands, id: string, surroundings: Surroundings): Coroutine {
  const { event } = errands;
  const { device, action } = event;
  const isPhysicalDisk = device.subsystem === "block" && !device.devpath.startsWith("/devices/virtual/");
  if (surroundings.settings.makesDisksReadOnly && action === "add" && isPhysicalDisk && device.node !== undefined) {
    yield* attemptWaiting(event, errands.job("protect", { input: device.node, what: device.node }));
  }
  // An event that never waits is over before anybody could make use of the mark.
  let isFlagged = false;
  errands.beforeTask = () => {
    if (!isFlagged && device.isInitialized) attempt(event, () => flagOldEntry(device, id, ["ID_PROCESSING"]));
    isFlagged = true;
  };
  try {
    yield* errands.follow(applyRules(event, surroundings.rules));
    if (device.ifindex !== undefined) yield* nameInterface(errands, id, device.ifindex);
  } catch (error) {
    if (device.isInitialized) attempt(event, () => flagOldEntry(device, id, []));
    throw error;
  }
  isFlagged = true;
  updateNode(event, id);
  attempt(event, () => indexTags(id, { before: device.record.tags, after: event.record.tags }));
  if (event.commands.length === 0) return store(event, id);
  // The usual command is to load a module that is there already.
  let isStored = false;
  errands.beforeTask = () => {
    if (isStored) return;
    isStored = true;
    event.markAsUnfinished();
    store(event, id);
  };
  try {
    yield* runCommands(errands, surroundings);
  } finally {
    event.set("ID_PROCESSING", "");
    store(event, id);
  }
}

/** False if nothing was done because another program has locked the disk. */
export function* handleEvent(errands: Errands, surroundings: Surroundings): Coroutine<boolean> {
  const { event } = errands;
  const { id = "", node, number } = event.device;
  const disk = diskToLock(event);
  if (disk !== undefined && !(yield* errands.job("lock", { input: disk, what: disk }))) return false;
  const held: Descriptor | undefined = errands.returned;
  try {
    // What the rules' own programs write must not cause the next event.
    surroundings.watches.end(id);
    yield* (event.action === "remove" ? handleRemoval : handlePresence)(errands, id, surroundings);
    if (event.action !== "remove" && event.isWatched && node !== undefined && number !== undefined) {
      attempt(event, () => surroundings.watches.begin(id, node));
    }
  } finally {
    if (held !== undefined) {
      lock(held, LOCK_UN);
      yield* errands.job("close", { input: null, what: `closing ${disk}`, file: held });
    }
  }
  return true;
}
