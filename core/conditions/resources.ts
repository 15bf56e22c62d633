// The conditions on memory, processors, control groups and pressure.

import { Failure } from "../../native/failure.ts";
import { F_OK } from "../../native/libc/abi.ts";
import { tryReadString } from "../../native/libc/files/quiet-read.ts";
import { canAccess } from "../../native/libc/mod.ts";
import { joinPath } from "../fs/path.ts";
import { readString } from "../fs/read.ts";
import { firstLine } from "../system/container.ts";
import { parseInteger } from "../text/integer.ts";
import { parseBytes } from "../text/size.ts";
import { compareAmount } from "./compare.ts";
import { hasCpuFeature } from "./cpu-features.ts";
import type { Test } from "./machine.ts";

const GROUPS = "/sys/fs/cgroup";
const V1_CONTROLLERS = ["cpu", "cpuacct", "blkio", "memory", "devices", "pids"];
const V2_CONTROLLERS = ["cpu", "cpuset", "io", "memory", "pids"];
/** systemd's own, which are programs and never show as controllers. */
const BPF_CONTROLLER = /^bpf-(firewall|devices|foreign|socket-bind|restrict-network-interfaces)$/;
const WINDOWS = { "10sec": "avg10", "1min": "avg60", "5min": "avg300" };

export function ownStatus(field: string): string {
  const [, value] = new RegExp(`^${field}:\\s*(\\S+)`, "m").exec(readString("/proc/self/status")) ?? [];
  if (value === undefined) throw new Failure(`/proc/self/status has no ${field}`);
  return value;
}

const isUnified = (): boolean => canAccess(`${GROUPS}/cgroup.controllers`, F_OK);

/** The control group of the whole system, which in a container need not be the root. */
function systemGroup(): string {
  const line = isUnified() ? /^0::(.*)$/m : /^\d+:name=systemd:(.*)$/m;
  const path = line.exec(tryReadString("/proc/1/cgroup") ?? "")?.[1] ?? "/";
  return path.replace(/\/(init\.scope|system\.slice|system)$/, "");
}

function controllers(): string[] {
  if (!isUnified()) return V1_CONTROLLERS.filter((name) => canAccess(`${GROUPS}/${name}`, F_OK));
  return (firstLine(joinPath(GROUPS, systemGroup(), "cgroup.controllers")) ?? "").split(" ");
}

function hasControllers(text: string): boolean {
  if (text === "v1" || text === "v2") return isUnified() === (text === "v2");
  const isKnown = (name: string): boolean =>
    [...V1_CONTROLLERS, ...V2_CONTROLLERS].includes(name) || BPF_CONTROLLER.test(name);
  const available = controllers();
  return text.split(/\s+/).every((name) => !isKnown(name) || available.includes(name));
}

function memoryBytes(): number {
  const installed = 1024 * Number(/^MemTotal:\s*(\d+)/m.exec(readString("/proc/meminfo"))?.[1]);
  const limit = isUnified()
    ? joinPath(GROUPS, systemGroup(), "memory.max")
    : joinPath(GROUPS, "memory", systemGroup(), "memory.limit_in_bytes");
  return Math.min(installed, Number(firstLine(limit)) || installed);
}

/** The mask may name processors that could be plugged in, but are not. */
function processorCount(): number {
  const members = (list: string): Set<number> =>
    new Set(
      list.split(",").flatMap((range) => {
        const [first = 0, last = first] = range.split("-").map(Number);
        return Array.from({ length: last - first + 1 }, (_, index) => first + index);
      }),
    );
  const allowed = ownStatus("Cpus_allowed_list");
  return members(allowed).intersection(members(firstLine("/sys/devices/system/cpu/online") ?? allowed)).size;
}

/** In hundredths of a percent. */
function parseShare(text: string): number {
  const [, percent, permille, permyriad] = /^(?:(\d+(?:\.\d\d?)?)%|(\d+(?:\.\d)?)‰|(\d+)‱)$/.exec(text) ?? [];
  const share = Math.round(percent ? Number(percent) * 100 : permille ? Number(permille) * 10 : Number(permyriad));
  if (!(share <= 10_000)) throw new Failure(`expected a share from 0% to 100% in place of '${text}'`);
  return share;
}

/** "a-b.slice" lies in "a.slice", and "-.slice" is the whole system. */
function sliceDirectory(slice: string): string {
  const stem = /^(-|[\w:.\\]+(?:-[\w:.\\]+)*)\.slice$/.exec(slice)?.[1];
  if (stem === undefined) throw new Failure(`'${slice}' is not the name of a slice`);
  const words = stem === "-" ? [] : stem.split("-");
  return joinPath(GROUPS, systemGroup(), ...words.map((_, index) => `${words.slice(0, index + 1).join("-")}.slice`));
}

/** What the kernel does not measure counts as no pressure. */
function pressureTest(resource: string): Test {
  return (text) => {
    if (tryReadString(`/proc/pressure/${resource}`) === undefined) return true;
    const [, slice, limit = ""] = /^(?:([^:]+):)?(.*)$/s.exec(text) ?? [];
    if (slice !== undefined && !(isUnified() && controllers().includes(resource))) return true;
    const path =
      slice === undefined ? `/proc/pressure/${resource}` : `${sliceDirectory(slice.trim())}/${resource}.pressure`;
    const [share = "", window = "5min"] = limit.split("/").map((part) => part.trim());
    const [, average] = Object.entries(WINDOWS).find(([name]) => window.startsWith(name)) ?? [];
    if (average === undefined) throw new Failure("expected 10sec, 1min or 5min after the slash");
    const [most, lines] = [parseShare(share), tryReadString(path) ?? ""];
    // The whole system never waits for a processor in full.
    const kinds = resource === "cpu" && slice === undefined ? ["some"] : ["full", "some"];
    const [measured = "0"] = kinds.flatMap(
      (kind) => new RegExp(`^${kind} .*?${average}=(\\S+)`, "m").exec(lines)?.[1] ?? [],
    );
    return Math.round(Number(measured) * 100) <= most;
  };
}

export const RESOURCE_TESTS: Readonly<Record<string, Test>> = {
  ControlGroupController: hasControllers,
  Memory: (text) => compareAmount(memoryBytes(), { text, parse: parseBytes }),
  CPUs: (text) => compareAmount(processorCount(), { text, parse: parseInteger }),
  CPUFeature: hasCpuFeature,
  MemoryPressure: pressureTest("memory"),
  CPUPressure: pressureTest("cpu"),
  IOPressure: pressureTest("io"),
};
