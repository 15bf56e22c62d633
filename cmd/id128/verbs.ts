import { PARTITION_TYPES, partitionTypeName } from "../../core/image/type-table.ts";
import { appSpecificId, randomId } from "../../core/system/derived-id.ts";
import { bootId, machineId } from "../../core/system/identity.ts";
import { formatUuid, NULL_ID128, parseId128 } from "../../core/text/id128.ts";
import { Failure } from "../../native/failure.ts";
import { getEnv } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";
import { printIdAsCode } from "../shared/output/id128.ts";
import { printListing } from "../shared/output/listing.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./settings.ts";

function required(id: string | undefined, place: string): string {
  if (id === undefined || id === NULL_ID128) throw new Failure(`Cannot read an ID from ${place}: there is none`);
  return id;
}

const ownMachineId = (): string => required(machineId(), "/etc/machine-id");

const SOURCES: Readonly<Record<string, { read(): string; isFinal?: boolean }>> = {
  new: { read: randomId },
  "machine-id": { read: ownMachineId },
  "boot-id": { read: () => required(bootId(), "/proc/sys/kernel/random/boot_id") },
  "invocation-id": { read: () => required(parseId128(getEnv("INVOCATION_ID") ?? ""), "$INVOCATION_ID"), isFinal: true },
  "var-partition-uuid": {
    read: () => appSpecificId(ownMachineId(), PARTITION_TYPES.get("var") as string),
    isFinal: true,
  },
};

function derived(id: string, { application }: Settings): string {
  return application === undefined ? id : appSpecificId(id, application);
}

const spelled = (id: string, { form }: Settings): string => (form === "uuid" ? formatUuid(id) : id);

export function printerOf(verb: string): (operands: string[], settings: Settings) => number {
  const { read, isFinal } = SOURCES[verb] as (typeof SOURCES)[string];
  return (_, settings) => {
    if (isFinal && settings.application) throw new UsageError(`Option --app-specific= does not go with ${verb}`);
    const id = derived(read(), settings);
    if (settings.form === "code") printIdAsCode(id);
    else printLine(spelled(id, settings));
    return 0;
  };
}

function lookUp(word: string): { name: string; id: string } {
  const id = parseId128(word);
  if (id !== undefined) return { name: partitionTypeName(id) ?? "XYZ", id };
  const known = PARTITION_TYPES.get(word);
  if (known === undefined) throw new UsageError(`Cannot show '${word}': it is neither an ID nor a partition type`);
  return { name: word, id: known };
}

export function show(words: string[], settings: Settings): number {
  if (words.length === 0 && settings.application) throw new UsageError("With --app-specific=, name what to show");
  const rows: { name: string; id: string }[] = [];
  for (const [index, word] of (words.length > 0 ? words : [...PARTITION_TYPES.keys()]).entries()) {
    const { name, id: base } = lookUp(word);
    const id = spelled(derived(base, settings), settings);
    if (settings.form === "code") {
      printIdAsCode(id, name.toUpperCase().replaceAll("-", "_"));
      if (index > 0) printLine();
    } else if (settings.valueOnly) printLine(id);
    else rows.push({ name, id });
  }
  const columns = [{ title: "NAME" }, { title: "ID" }];
  if (rows.length > 0) printListing({ columns, rows, cells: ({ name, id }) => [name, id] }, settings);
  return 0;
}
