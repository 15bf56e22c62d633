// keyscript= and check=, the programs of Debian's crypttab(5). They run only for the system's own crypttab.

import { probeValues } from "../../native/blkid/probe.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { environment, open, pipe, STDERR } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { readSecret } from "../password/secret-text.ts";
import type { VolumeOptions } from "./options.ts";

const HOME = "/lib/cryptsetup";

export interface ScriptedVolume {
  name: string;
  source: string;
  /** The third field, which is the script's argument. */
  argument: string;
  options: VolumeOptions;
}

const locate = (program: string, folder: string): string =>
  program.startsWith("/") ? program : `${HOME}/${folder}/${program}`;

function variablesFor({ name, source, argument, options }: ScriptedVolume): Record<string, string> {
  const written = [...options.written].map(([key, value]) => [key.replaceAll("-", "_"), value] as const);
  const fields = {
    NAME: name,
    SOURCE: source,
    KEY: argument,
    OPTIONS: written.map(([key, value]) => (value === undefined ? key : `${key}=${value}`)).join(","),
  };
  return Object.fromEntries([
    ...Object.entries(fields).flatMap(([field, value]) =>
      ["", "_"].map((prefix) => [`${prefix}CRYPTTAB_${field}`, value]),
    ),
    ...written.map(([key, value = "yes"]) => [`CRYPTTAB_OPTION_${key}`, value]),
  ]);
}

/** What the script prints, as a secret. As in Debian, that counts and its exit status does not. */
export function runKeyScript(script: string, { tried, ...volume }: ScriptedVolume & { tried: number }): Buffer {
  const path = locate(script, "scripts");
  const env = { ...environment(), ...variablesFor(volume), CRYPTTAB_TRIED: String(tried) };
  const { reader, writer } = pipe(`the output of ${path}`);
  using output = reader;
  using nothing = volume.options.headless ? open("/dev/null", O_RDONLY) : undefined;
  const start = () => {
    using stdout = writer;
    return spawn([path, volume.argument], { env, stdout, stdin: nothing });
  };
  const child = start();
  const key = readSecret(output);
  child.wait();
  if (key.length === 0) throw new Failure(`Cannot get a key from ${path}: it printed nothing`);
  return key;
}

/** Debian's blkid and un_blkid are built in. */
export function passesCheck(path: string, { check = "blkid", checkArgument }: VolumeOptions["scripts"]): boolean {
  if (check !== "blkid" && check !== "un_blkid") {
    const words = [locate(check, "checks"), path, ...(checkArgument === undefined ? [] : [checkArgument])];
    return spawn(words, { stdout: STDERR }).wait().status === 0;
  }
  using file = open(path, O_RDONLY);
  const type = probeValues(file, { partitions: false }).get("TYPE");
  const isFound = checkArgument === undefined ? type !== undefined : (type ?? "none") === checkArgument;
  return isFound === (check === "blkid");
}
