// The Varlink service io.systemd.BootControl, which systemd-bootctl.socket starts for each connection.

import * as v from "valibot";
import type { BootPartitions } from "../../core/boot/partitions.ts";
import { setupRequest } from "../../core/efi/firmware.ts";
import { method, requirePrivilege, VarlinkError, type VarlinkInterface } from "../../core/varlink/interface.ts";
import { ENOKEY } from "../../native/libc/abi.ts";
import { log } from "../shared/output/log.ts";
import { loadMenu } from "./entries.ts";
import { findBoth, unlessNotFound } from "./locate.ts";
import type { Settings } from "./settings.ts";
import { entryJson } from "./show-entry.ts";
import { toggleSetupRequest } from "./variables.ts";

const NAME = "io.systemd.BootControl";

const DEFINITION = `
type BootEntryType(type1, type2, loader, auto)
type BootEntrySource(esp, xbootldr)
type BootEntryAddon(globalAddon: ?string, localAddon: ?string, options: string)
# As in 'bootctl list --json=short'.
type BootEntry(
  type: BootEntryType, source: BootEntrySource, id: ?string, path: ?string, root: ?string,
  title: ?string, showTitle: ?string, sortKey: ?string, version: ?string, machineId: ?string, architecture: ?string,
  options: ?string, linux: ?string, efi: ?string, initrd: ?[]string, devicetree: ?string, devicetreeOverlay: ?[]string,
  isReported: bool, triesLeft: ?int, triesDone: ?int, isDefault: ?bool, isSelected: ?bool,
  addons: ?[]BootEntryAddon, cmdline: ?string
)
# One reply for each entry, so the call needs 'more'.
method ListBootEntries() -> (entry: ?BootEntry)
method SetRebootToFirmware(state: bool) -> ()
method GetRebootToFirmware() -> (state: bool)
error RebootToFirmwareNotSupported()
error NoSuchBootEntry()`;

function isSetupRequested(): boolean {
  const state = setupRequest();
  if (state === "not supported") throw new VarlinkError(`${NAME}.RebootToFirmwareNotSupported`);
  return state === "active";
}

/** systemd's clients take ENOKEY for "there is no ESP". */
function findPartitions(settings: Settings): BootPartitions {
  const partitions = unlessNotFound(() => findBoth(settings), log.error);
  if (partitions === undefined) throw new VarlinkError("io.systemd.System", { errno: ENOKEY });
  return partitions;
}

export function bootControlInterface(settings: Settings): VarlinkInterface {
  const ListBootEntries = method({}, (_, call) => {
    requirePrivilege(call);
    if (!call.more) throw new VarlinkError("org.varlink.service.ExpectedMore");
    const menu = loadMenu(findPartitions(settings), settings);
    const replies = menu.entries.map((entry) => ({ entry: entryJson(entry, menu) }));
    const last = replies.pop();
    if (last === undefined) throw new VarlinkError(`${NAME}.NoSuchBootEntry`);
    for (const reply of replies) call.sendMore(reply);
    return last;
  });
  const GetRebootToFirmware = method({}, (_, call) => {
    requirePrivilege(call);
    return { state: isSetupRequested() };
  });
  const SetRebootToFirmware = method({ state: v.boolean() }, ({ state }, call) => {
    requirePrivilege(call);
    if (state !== isSetupRequested()) toggleSetupRequest();
    return {};
  });
  return { name: NAME, definition: DEFINITION, methods: { ListBootEntries, GetRebootToFirmware, SetRebootToFirmware } };
}
