// A software TPM 2.0, for the tools on this machine or for a guest.

import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory } from "./scratch.ts";

export interface SoftwareTpm extends AsyncDisposable {
  /** The value for --tpm2-device=. */
  device: string;
  /** The socket to which QEMU connects. */
  controlSocket: string;
}

export interface SoftwareTpmOptions {
  /** Where the TPM keeps its seeds and NV memory; the same directory gives the same TPM, after a reboot. */
  state?: string;
  /** Leaves the start-up and the data channel to QEMU. */
  forGuest?: boolean;
}

/** Use as `await using tpm = await startSoftwareTpm()`. It also ends with the process that started it. */
export async function startSoftwareTpm(options: SoftwareTpmOptions = {}): Promise<SoftwareTpm> {
  const { state = scratchDirectory(), forGuest = false } = options;
  mkdirSync(state, { recursive: true });
  const socket = join(scratchDirectory(), "tpm");
  const controlSocket = `${socket}.ctrl`;
  // It logs each disconnection, and would block on a pipe that nobody reads.
  const log = `${socket}.log`;
  const serve = ["--server", `type=unixio,path=${socket}`, "--flags", "not-need-init,startup-clear"];
  const swtpm = [
    "swtpm",
    "socket",
    "--tpm2",
    "--tpmstate",
    `dir=${state}`,
    "--ctrl",
    `type=unixio,path=${controlSocket}`,
  ];
  const child = Bun.spawn(["setpriv", "--pdeathsig=KILL", ...swtpm, ...(forGuest ? [] : serve)], {
    stdio: ["ignore", "ignore", Bun.file(log)],
  });
  while (!existsSync(controlSocket) || !(forGuest || existsSync(socket))) {
    if (child.exitCode !== null) throw new Error(`swtpm ended with ${child.exitCode}: ${readFileSync(log)}`);
    await Bun.sleep(10);
  }
  return {
    device: `swtpm:path=${socket}`,
    controlSocket,
    async [Symbol.asyncDispose]() {
      child.kill();
      await child.exited;
    },
  };
}
