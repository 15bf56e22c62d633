// Runs QEMU, without KVM or a network, and talks to its serial console.

import { copyFileSync, existsSync } from "node:fs";
import { join } from "node:path";

const OVMF = "/usr/share/OVMF";

/** Bun needs SSE4.2, and without RDRAND its first start waits for entropy. */
export const MACHINE =
  "-nodefaults -machine q35 -accel tcg -cpu Nehalem,+rdrand -nic none -display none -no-reboot".split(" ");

/** The build of OVMF that has Secure Boot keeps its variables in System Management Mode. */
const GUARDED_FLASH = ["-machine", "smm=on", "-global", "driver=cfi.pflash01,property=secure,value=on"];

/** A comma would end the value in one of QEMU's options. */
const escaped = (path: string): string => path.replaceAll(",", ",,");

export function diskArguments(name: string, image: string, { drive = "", device = "" } = {}): string[] {
  const source = `if=none,id=disk-${name},format=raw,cache=unsafe,file=${escaped(image)}${drive}`;
  return ["-drive", source, "-device", `virtio-blk-pci,drive=disk-${name},serial=${name}${device}`];
}

export function shareArguments(tag: string, directory: string, { writable = false } = {}): string[] {
  const access = writable ? "" : ",readonly=on";
  return ["-virtfs", `local,mount_tag=${tag},security_model=none,multidevs=remap,path=${escaped(directory)}${access}`];
}

export function tpmArguments(socket: string): string[] {
  const backend = ["-chardev", `socket,id=tpm,path=${escaped(socket)}`, "-tpmdev", "emulator,id=tpm,chardev=tpm"];
  return [...backend, "-device", "tpm-tis,tpmdev=tpm"];
}

/** The EFI variables are kept in the directory `state`. */
export function firmwareArguments(state: string, { secureBoot = false } = {}): string[] {
  const variables = join(state, "efi-variables.fd");
  if (!existsSync(variables)) copyFileSync(join(OVMF, "OVMF_VARS_4M.fd"), variables);
  const code = `if=pflash,format=raw,readonly=on,file=${OVMF}/OVMF_CODE_4M${secureBoot ? ".secboot" : ""}.fd`;
  return [
    ...(secureBoot ? GUARDED_FLASH : []),
    "-drive",
    code,
    "-drive",
    `if=pflash,format=raw,file=${escaped(variables)}`,
  ];
}

export interface ConsoleOptions {
  /** In order: waits until the console shows `prompt`, then types `answer` ("\r" is Enter, "\x03" is Ctrl-C). */
  dialogue?: readonly { prompt: string | RegExp; answer: string }[];
  /** Pulls the plug once the dialogue is over and the console shows this. */
  stopAt?: string | RegExp;
  /** 19 minutes by default; it is there to end a hang. */
  timeoutSeconds?: number;
}

/** Where the first match of `pattern` ends, or -1. */
function endOfMatch(text: string, pattern: string | RegExp): number {
  const match = new RegExp(typeof pattern === "string" ? RegExp.escape(pattern) : pattern).exec(text);
  return match === null ? -1 : match.index + match[0].length;
}

/** Runs until the guest powers off or reboots. `failure` says why it ended in any other way than asked for. */
export async function runMachine(
  args: readonly string[],
  { dialogue = [], stopAt, timeoutSeconds = 1140 }: ConsoleOptions,
): Promise<{ console: string; failure: string | undefined }> {
  const serial = ["-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"];
  const qemu = Bun.spawn(["setpriv", "--pdeathsig=KILL", "qemu-system-x86_64", ...MACHINE, ...serial, ...args], {
    stdio: ["pipe", "pipe", "pipe"],
    timeout: timeoutSeconds * 1000,
    killSignal: "SIGKILL",
  });
  const errors = qemu.stderr.text();
  const steps = [...dialogue];
  let text = "";
  let answered = 0;
  for await (const chunk of qemu.stdout.pipeThrough(new TextDecoderStream())) {
    text += chunk.replaceAll("\r", "");
    for (let step = steps[0]; step !== undefined; step = steps[0]) {
      const end = endOfMatch(text.slice(answered), step.prompt);
      if (end < 0) break;
      answered += end;
      steps.shift();
      qemu.stdin.write(step.answer);
      await qemu.stdin.flush();
    }
    if (stopAt !== undefined && steps.length === 0 && endOfMatch(text.slice(answered), stopAt) >= 0) qemu.kill();
  }
  const status = await qemu.exited;
  if (qemu.signalCode === "SIGKILL") return { console: text, failure: `it ran for over ${timeoutSeconds} s` };
  if (status !== 0) return { console: text, failure: `QEMU ended with ${status}: ${await errors}` };
  return { console: text, failure: steps[0] && `the console never showed ${steps[0].prompt}` };
}
