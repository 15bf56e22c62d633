// The everyday verbs of cryptsetup(8), with its exit statuses, for hooks that call that tool.

import { DeviceNotFound, resolveTag } from "../../core/block/lookup.ts";
import { detachVolume, prepareMapper } from "../../core/luks/mapper.ts";
import { defaultOptions } from "../../core/luks/options.ts";
import { NoKey } from "../../core/luks/unlock.ts";
import { openHeader, WrongFormat } from "../../core/luks/volume.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { SECOND } from "../../core/time/span.ts";
import * as crypt from "../../native/cryptsetup/abi.ts";
import { mappingState } from "../../native/cryptsetup/mapping.ts";
import { Failure } from "../../native/failure.ts";
import * as errno from "../../native/libc/abi.ts";
import { SystemError } from "../../native/libc/mod.ts";
import { ExitError, UsageError } from "../shared/exit.ts";
import {
  choiceValue,
  type Flag,
  integerValue,
  type OptionTable,
  parseOptions,
  type ValueOption,
  type Verb,
} from "../shared/options/mod.ts";
import { printLine } from "../shared/output/stdout.ts";
import { withSecrets } from "../shared/prompt/mod.ts";
import { type ClassicSettings, openVolume } from "./classic-open.ts";
import { showStatus } from "./classic-status.ts";

const STATUSES = { wrongKey: 2, outOfMemory: 3, wrongDevice: 4, busy: 5 };
const ERRNO_STATUSES: Readonly<Record<number, number>> = {
  [errno.EPERM]: STATUSES.wrongKey,
  [errno.ENOMEM]: STATUSES.outOfMemory,
  [errno.ENOTBLK]: STATUSES.wrongDevice,
  [errno.ENODEV]: STATUSES.wrongDevice,
  [errno.EEXIST]: STATUSES.busy,
  [errno.EBUSY]: STATUSES.busy,
};
/** Verbs of the real tool, which can be told from a value among options that are unknown here. */
const OTHER_VERBS =
  /^((luks|plain|tcrypt|bitlk)(Format|Dump|Open|Close|\w*Key|KillSlot|Suspend|Resume|Header\w+|Erase)|reencrypt|resize)$/;
const TYPES = { luks: undefined, luks1: "LUKS1", luks2: "LUKS2" } as const;

function flag(
  long: string,
  help: string,
  change: (settings: ClassicSettings) => Partial<ClassicSettings>,
): Flag<ClassicSettings> {
  return { long, help, apply: (settings) => void Object.assign(settings, change(settings)) };
}

function activation(long: string, help: string, bit: number): Flag<ClassicSettings> {
  return flag(long, help, ({ flags }) => ({ flags: flags | bit }));
}

function valued(
  spelling: string,
  help: string,
  change: (value: string) => Partial<ClassicSettings>,
): ValueOption<ClassicSettings> {
  const [, short, long, value = ""] = /^(?:-(.) )?--(.*)=(.*)$/.exec(spelling) ?? [];
  return { short, long, value, help, apply: (settings, text) => void Object.assign(settings, change(text)) };
}

const table: OptionTable<ClassicSettings> = {
  name: "cryptsetup",
  summary: "The everyday verbs of cryptsetup for LUKS volumes, and those of systemd-cryptsetup.",
  usage: ["[OPTION...] VERB ARGUMENT..."],
  verbs: [
    { name: "open, luksOpen", operands: "DEVICE [NAME]", help: "Unlock DEVICE as /dev/mapper/NAME" },
    { name: "close, luksClose", operands: "NAME", help: "Remove the mapping" },
    { name: "status", operands: "NAME", help: "Describe the mapping" },
    { name: "isLuks", operands: "DEVICE", help: "Succeed if DEVICE has a LUKS header" },
    { name: "luksUUID", operands: "DEVICE", help: "Print the header's UUID" },
  ],
  groups: [
    {
      title: "Options",
      options: [
        valued("-d --key-file=PATH", "Read the key from this file; - is standard input", (keyFile) => ({ keyFile })),
        valued("-l --keyfile-size=BYTES", "Read only so much of it", (text) => ({
          keyFileSize: integerValue(text) || undefined,
        })),
        valued("--keyfile-offset=BYTES", "Skip its start", (text) => ({
          keyFileOffset: integerValue(text, { max: Number.MAX_SAFE_INTEGER }),
        })),
        valued("-S --key-slot=NUMBER", "Try only this slot", (text) => ({ keySlot: integerValue(text, { max: 31 }) })),
        valued("--header=PATH", "Use a detached header", (header) => ({ header })),
        valued("-M --type=TYPE", "luks, luks1 or luks2", (text) => ({
          version: TYPES[choiceValue(text.toLowerCase(), ["luks", "luks1", "luks2"])],
        })),
        valued("-T --tries=NUMBER", "Ask so many times", (text) => ({ tries: integerValue(text) })),
        valued("-t --timeout=SECONDS", "Wait so long for an answer", (text) => ({
          timeout: integerValue(text) * SECOND,
        })),
        flag("test-passphrase", "Only check the key", () => ({ isTest: true })),
        { ...activation("readonly", "Map read-only", crypt.CRYPT_ACTIVATE_READONLY), short: "r" },
        activation("allow-discards", "Pass discards to the device", crypt.CRYPT_ACTIVATE_ALLOW_DISCARDS),
        activation("perf-same_cpu_crypt", "Encrypt on the CPU that asked", crypt.CRYPT_ACTIVATE_SAME_CPU_CRYPT),
        activation(
          "perf-submit_from_crypt_cpus",
          "Write from the CPU that encrypted",
          crypt.CRYPT_ACTIVATE_SUBMIT_FROM_CRYPT_CPUS,
        ),
        activation("perf-no_read_workqueue", "Decrypt without a work queue", crypt.CRYPT_ACTIVATE_NO_READ_WORKQUEUE),
        activation("perf-no_write_workqueue", "Encrypt without a work queue", crypt.CRYPT_ACTIVATE_NO_WRITE_WORKQUEUE),
        flag("deferred", "Close once the mapping is no longer in use", () => ({ isDeferred: true })),
        {
          ...flag("verbose", "Say which slot opened, and that the command succeeded", () => ({ isVerbose: true })),
          short: "v",
        },
        { ...flag("batch-mode", "Ask for no confirmation; none of these verbs does", () => ({})), short: "q" },
      ],
    },
  ],
};

const isSupported = (verb: string): boolean =>
  table.verbs?.some(({ name }) => name.split(", ").includes(verb)) ?? false;

function findSource(source: string): string {
  try {
    return resolveTag(source);
  } catch (error) {
    // By its errno, a disk that may not be read would pass for a wrong key.
    throw error instanceof SystemError ? new DeviceNotFound(error.message) : error;
  }
}

function mappingName(nameOrNode: string): string {
  const name = nameOrNode.replace(/^\/dev\/mapper\//, "");
  if (!name.includes("/")) return name;
  throw new Failure(`Cannot use ${nameOrNode}: expected the name of a mapping, or its path in /dev/mapper`);
}

function closeVolume(name: string, { isDeferred }: ClassicSettings): number {
  if (mappingState(name) === "inactive")
    throw new ExitError(`Cannot close ${name}: it is not active`, STATUSES.wrongDevice);
  detachVolume(name, { deferred: isDeferred });
  if (isDeferred && mappingState(name) !== "inactive")
    printLine(escapeForTerminal(`Device ${name} is still active and scheduled for deferred removal.`));
  return 0;
}

function inspectHeader(source: string, settings: ClassicSettings, { printsUuid }: { printsUuid: boolean }): number {
  try {
    using device = openHeader(settings.header ?? findSource(source), { type: settings.version });
    if (printsUuid) printLine(device.uuid);
    return 0;
  } catch (error) {
    // isLuks is a test, so its "no" is silent.
    if (error instanceof WrongFormat && !printsUuid && !settings.isVerbose) return 1;
    throw error;
  }
}

function runVerb([verb, first, second]: readonly string[], settings: ClassicSettings): number | Promise<number> {
  if (verb === undefined) throw new UsageError("No verb is given; see --help");
  if (!isSupported(verb)) {
    throw new UsageError(
      `The verb '${verb}' is not supported by sdbox; it has open, close, status, isLuks and luksUUID`,
    );
  }
  if (first === undefined) throw new UsageError(`The verb ${verb} needs an argument; see --help`);
  if (verb === "isLuks" && second !== undefined)
    throw new ExitError(`Cannot test '${second}' too: isLuks takes one device`, STATUSES.wrongDevice);
  if (verb === "isLuks" || verb === "luksUUID")
    return inspectHeader(first, settings, { printsUuid: verb === "luksUUID" });
  prepareMapper();
  if (verb === "status") return showStatus(mappingName(first), settings.header);
  if (verb === "close" || verb === "luksClose") return closeVolume(mappingName(first), settings);
  if (second === undefined && !settings.isTest) throw new UsageError(`The verb ${verb} needs a device and a name`);
  const name = settings.isTest ? undefined : second;
  return withSecrets((variables) => openVolume({ source: findSource(first), name, variables }, settings));
}

function statusFor(error: Failure): number {
  if (error instanceof NoKey) return STATUSES.wrongKey;
  if (error instanceof DeviceNotFound) return STATUSES.wrongDevice;
  return (error instanceof SystemError && ERRNO_STATUSES[error.errno]) || 1;
}

export async function runClassic(args: string[], otherVerbs: readonly Verb[]): Promise<number> {
  const settings: ClassicSettings = { ...defaultOptions(), echo: "no", cache: "no" };
  // An unsupported verb is the better complaint than one of its options.
  const word = args[0]?.startsWith("-") ? args.find((other) => isSupported(other) || OTHER_VERBS.test(other)) : args[0];
  const operands =
    word === undefined || isSupported(word)
      ? parseOptions({ ...table, verbs: [...(table.verbs ?? []), ...otherVerbs] }, args, settings)
      : [word];
  try {
    const status = await runVerb(operands, settings);
    if (status === 0 && settings.isVerbose) printLine("Command successful.");
    return status;
  } catch (error) {
    throw error instanceof Failure && !(error instanceof ExitError)
      ? new ExitError(error.message, statusFor(error))
      : error;
  }
}
