import { ADDRESS_FORMS, type NotifyAddress, parseNotifyAddress } from "../../core/notify/address.ts";
import { sendReport } from "../../core/notify/send.ts";
import { readCredential, runsSystemd, useImportedCredentials } from "../../core/system/credentials.ts";
import { Failure } from "../../native/failure.ts";
import { CLOCK_MONOTONIC, ENOENT, ESRCH } from "../../native/libc/abi.ts";
import { inheritedFiles } from "../../native/libc/daemon/inherited.ts";
import { setCloseOnExec } from "../../native/libc/daemon/sockets.ts";
import { processExists, setRealIds, uniqueProcessId } from "../../native/libc/identity/mod.ts";
import { type Descriptor, getEnv, groupId, userId } from "../../native/libc/mod.ts";
import { replaceProcess } from "../../native/libc/processes/exec.ts";
import { clockMicroseconds } from "../../native/libc/time.ts";
import { UsageError } from "../shared/exit.ts";
import { helpText } from "../shared/options/mod.ts";
import { log } from "../shared/output/log.ts";
import { print } from "../shared/output/stdout.ts";
import { callerPid, Refusal, type Settings, table } from "./options.ts";

const HOST_CREDENTIAL = "vmm.notify_socket";

/** Where systemd runs, it tells the host itself when the machine is ready. */
function hostAddress(): string | undefined {
  useImportedCredentials();
  return readCredential(HOST_CREDENTIAL)?.toString().trim();
}

function findAddress(): NotifyAddress {
  const text = getEnv("NOTIFY_SOCKET") ?? hostAddress();
  if (text === undefined) throw new Failure("Cannot send the report: $NOTIFY_SOCKET is not set");
  const address = parseNotifyAddress(text);
  if (address === undefined) throw new Failure(`Cannot send to '${text}': expected ${ADDRESS_FORMS}`);
  return address;
}

function linesOfOptions({ ready, reloading, stopping, status, pid, fds, fdName }: Settings): string[] {
  if (pid !== undefined && !processExists(pid)) throw new Refusal(`Cannot use --pid=${pid}: No such process`, ESRCH);
  const fields = {
    ...(reloading && { RELOADING: 1, MONOTONIC_USEC: clockMicroseconds(CLOCK_MONOTONIC) }),
    READY: ready && 1,
    STOPPING: stopping && 1,
    STATUS: status,
    MAINPID: pid,
    MAINPIDFDID: pid && uniqueProcessId(pid),
    ...(fds.length > 0 && { FDSTORE: 1, FDNAME: fdName }),
  };
  return Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
}

/** A later assignment takes the place of an earlier one to the same variable. */
function merge(lines: readonly string[]): string[] {
  return [...new Map(lines.map((line) => [line.replace(/=.*/s, ""), line])).values()];
}

function chooseFiles(numbers: readonly number[], inherited: readonly Descriptor[]): Descriptor[] {
  return numbers.map((number, index) => {
    const file = inherited.find(({ fd }) => fd === number);
    if (file === undefined) throw new Refusal(`Cannot use --fd=${number}: that descriptor is not open`, ENOENT);
    if (numbers.indexOf(number) < index) throw new Refusal(`Cannot use --fd=${number} twice`, ENOENT);
    return file;
  });
}

function splitOperands(operands: string[], { exec }: Settings): { assignments: string[]; command: string[] } {
  if (!exec) return { assignments: operands, command: [] };
  const at = operands.indexOf(";");
  if (at < 0 || at === operands.length - 1) throw new UsageError("Option --exec needs a ';' and then a command");
  return { assignments: operands.slice(0, at), command: operands.slice(at + 1) };
}

export function report(operands: string[], settings: Settings): number {
  const { fds, fdName, exec, user, pid = callerPid() } = settings;
  const inherited = exec || fds.length > 0 ? inheritedFiles() : [];
  const descriptors = chooseFiles(fds, inherited);
  if (fdName !== undefined && fds.length === 0) throw new UsageError("Option --fdname= needs --fd=");
  if (settings.quiet) throw new UsageError("Option --quiet goes with --fork");
  const { assignments, command } = splitOperands(operands, settings);
  const lines = merge([...linesOfOptions(settings), ...assignments]);
  if (settings.booted) {
    if (lines.length > 0) log.warn("With --booted, no report is sent");
    return runsSystemd() ? 0 : 1;
  }
  if (lines.length === 0) {
    if (!exec) print(helpText(table));
    throw new UsageError("There is nothing to report");
  }
  const address = findAddress();
  if (user !== undefined) setRealIds(user);
  const credentials = { pid, uid: userId(), gid: groupId() };
  sendReport(address, lines.join("\n"), { descriptors, credentials, confirm: !settings.noBlock });
  if (!exec) return 0;
  // As in systemd, the command keeps the other descriptors unless some were handed over.
  for (const file of inherited) if (file.fd > 2) setCloseOnExec(file, fds.length > 0);
  return replaceProcess(command);
}
