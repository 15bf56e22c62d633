// Boots a QEMU guest and runs named bash scripts in it, as root:
//
//   const { checks } = await bootGuest({ uefi: true, checks: { ours: "sdbox bootctl -p", real: "bootctl -p" } });
//   expect(checks.ours).toEqual(checks.real);
//
// The guest is Debian 13 with packages/*.guest, every kernel module, and busybox to fill the gaps. Its root is
// writable and forgotten at the end. Neither systemd nor udevd runs. A tool's bare name is real systemd 257;
// ours is `sdbox TOOL`, or /sdbox/links/TOOL. Scripts start in /job; what they put in /rig/out reaches the host.

import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { TOOLS } from "../../../cmd/tools.ts";
import { decodeBytes } from "../../../native/bytes.ts";
import { type RunResult, SDBOX } from "../run.ts";
import { scratchDirectory } from "../scratch.ts";
import { startSoftwareTpm } from "../swtpm.ts";
import { bootableFiles, makeBootDisk } from "./boot-disk.ts";
import { type Files, guestInitrd, guestKernel, guestRootImage, KERNEL_CMDLINE, writeFiles } from "./images.ts";
import {
  type ConsoleOptions,
  diskArguments,
  firmwareArguments,
  runMachine,
  shareArguments,
  tpmArguments,
} from "./machine.ts";

export * from "./boot-disk.ts";
export * from "./images.ts";

export interface GuestOptions<Name extends string> extends ConsoleOptions {
  /** Run in order, each in a shell of its own; files, mounts and daemons outlast it. They need guestInitrd(). */
  checks?: Readonly<Record<Name, string>>;
  /** Put before each check, for shared functions and variables. */
  prelude?: string;
  /** Placed in /job. */
  files?: Files;
  /** Directories of this machine, read-only and at the same path in the guest: referenceRoot("sid"), for example. */
  shares?: readonly string[];
  /** Raw images by name (at most 20 characters), writable, as /dev/disk/by-id/virtio-NAME[-partN]. */
  disks?: Readonly<Record<string, string>>;
  /** Boots OVMF, systemd-boot and guestUki() instead of the kernel directly. The ESP is virtio-boot-part1. */
  uefi?: boolean;
  /** The disk from which OVMF boots instead; implies `uefi`. See makeBootDisk(). */
  bootDisk?: string;
  /** With UEFI: firmware that can do Secure Boot. It is in setup mode until keys are enrolled. */
  secureBoot?: boolean;
  /** For a direct boot: another initrd, and words to add to the kernel command line. */
  initrd?: string;
  cmdline?: string;
  /** Attaches a TPM 2.0; the default with UEFI. */
  tpm?: boolean;
  /** A directory that keeps the TPM (in tpm/), the EFI variables and the default boot disk for the next boot. */
  state?: string;
  memoryMegabytes?: number;
  qemuArguments?: readonly string[];
}

export interface GuestResult<Name extends string> {
  checks: Record<Name, RunResult>;
  /** All that the serial console showed. */
  console: string;
  /** The guest's /rig/out. */
  output: string;
}

function installBinary(): string {
  const directory = scratchDirectory();
  for (const name of ["bin", "links"]) mkdirSync(join(directory, name));
  copyFileSync(SDBOX, join(directory, "bin/sdbox"));
  for (const name of TOOLS.flatMap((tool) => [tool.name, ...(tool.aliases ?? [])])) {
    symlinkSync("../bin/sdbox", join(directory, "links", name));
  }
  return directory;
}

const scriptName = (index: number): string => `checks/${String(index).padStart(5, "0")}.sh`;

/** Fills `rig`, the guest's /rig, and returns the arguments that attach it and the other shared directories. */
function prepareShares(rig: string, { checks = {}, prelude = "", files = {}, shares = [] }: GuestOptions<string>) {
  const mounts = [
    { source: installBinary(), target: "/sdbox" },
    { source: guestKernel().modules, target: "/usr/lib/modules" },
    ...shares.map((path) => ({ source: path, target: path })),
  ];
  writeFiles(join(rig, "job"), files);
  mkdirSync(join(rig, "out"));
  writeFiles(rig, {
    "run-checks.sh": { from: join(import.meta.dir, "run-checks.sh") },
    shares: mounts.map(({ target }, index) => `share${index} ${target}\n`).join(""),
    ...Object.fromEntries(Object.values(checks).map((script, index) => [scriptName(index), `${prelude}\n${script}\n`])),
  });
  const readOnly = mounts.flatMap(({ source }, index) => shareArguments(`share${index}`, source));
  return [...shareArguments("rig", rig, { writable: true }), ...readOnly];
}

function bootArguments(state: string, { uefi, bootDisk, secureBoot, initrd, cmdline }: GuestOptions<string>): string[] {
  if (!uefi && bootDisk === undefined) {
    const words = cmdline === undefined ? KERNEL_CMDLINE : `${KERNEL_CMDLINE} ${cmdline}`;
    return ["-kernel", guestKernel().image, "-initrd", initrd ?? guestInitrd(), "-append", words];
  }
  if (initrd !== undefined || cmdline !== undefined)
    throw new Error("With UEFI, give buildUki() the initrd or cmdline");
  const disk = bootDisk ?? join(state, "boot.img");
  if (bootDisk === undefined && !existsSync(disk)) makeBootDisk(bootableFiles(), disk);
  return [
    ...firmwareArguments(state, { secureBoot: secureBoot === true }),
    ...diskArguments("boot", disk, { device: ",bootindex=0" }),
  ];
}

function readResult(script: string): RunResult {
  const part = (suffix: string) => decodeBytes(readFileSync(`${script}.${suffix}`));
  return { status: Number(part("status")), stdout: part("stdout"), stderr: part("stderr") };
}

/** Throws, with the end of the console's text, unless every check ran. A check's own failure is in its result. */
export async function bootGuest<Name extends string = never>(options: GuestOptions<Name>): Promise<GuestResult<Name>> {
  const { state = scratchDirectory(), disks = {}, memoryMegabytes = 1024, qemuArguments = [] } = options;
  mkdirSync(state, { recursive: true });
  const rig = scratchDirectory();
  const args = [
    ...["-m", String(memoryMegabytes), ...bootArguments(state, options)],
    ...diskArguments("rig-root", guestRootImage(), { drive: ",snapshot=on" }),
    ...Object.entries(disks).flatMap(([name, image]) => diskArguments(name, image)),
    ...prepareShares(rig, options),
  ];
  const hasTpm = options.tpm ?? (options.uefi || options.bootDisk !== undefined);
  await using tpm = hasTpm ? await startSoftwareTpm({ state: join(state, "tpm"), forGuest: true }) : undefined;
  if (tpm !== undefined) args.push(...tpmArguments(tpm.controlSocket));
  const { console, failure } = await runMachine([...args, ...qemuArguments], options);

  const scripts = Object.keys(options.checks ?? {}).map((name, index) => ({
    name,
    path: join(rig, scriptName(index)),
  }));
  const unfinished = scripts.find(({ path }) => !existsSync(`${path}.status`));
  if (failure !== undefined || unfinished !== undefined) {
    const when = unfinished === undefined ? "" : ` before the end of "${unfinished.name}"`;
    const screen = Bun.stripANSI(console).split("\n").slice(-40).join("\n");
    throw new Error(`The guest failed${when}: ${failure ?? "it stopped"}\n${screen}`);
  }
  const checks = Object.fromEntries(scripts.map(({ name, path }) => [name, readResult(path)]));
  return { checks: checks as Record<Name, RunResult>, console, output: join(rig, "out") };
}
