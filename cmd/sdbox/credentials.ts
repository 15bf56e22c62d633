// `sdbox credentials`: what systemd does with the system's credentials, for machines that lack it.

import { kernelSwitch } from "../../core/conditions/command-line.ts";
import { LARGEST_ENCRYPTED } from "../../core/credentials/format.ts";
import { importCredentials } from "../../core/credentials/import.ts";
import { listStore, readUpTo, type StoredCredential, systemStores } from "../../core/credentials/store.ts";
import { writeCredential } from "../../core/credentials/vault.ts";
import { isInMemory } from "../../core/fs/medium.ts";
import { joinPath } from "../../core/fs/path.ts";
import { resolvePath } from "../../core/fs/resolve.ts";
import { runsSystemd } from "../../core/system/credentials.ts";
import { isInInitrd } from "../../core/system/kernel-cmdline.ts";
import { Failure } from "../../native/failure.ts";
import { F_OK, O_RDONLY } from "../../native/libc/abi.ts";
import { matchesPattern } from "../../native/libc/fnmatch.ts";
import { canAccess, open } from "../../native/libc/mod.ts";
import { forbidCoreDumps, secretScope } from "../../native/libc/secrets/secrets.ts";
import { type OptionTable, parseOptions } from "../shared/options/mod.ts";
import { ANY_NUMBER, type Command, chooseCommand } from "../shared/options/verbs.ts";
import { log } from "../shared/output/log.ts";

interface Settings {
  quiet?: boolean;
}

function importAll(_: string[], { quiet }: Settings): number {
  const say = quiet ? log.debug : log.info;
  if (runsSystemd() || kernelSwitch("systemd.import-credentials", { inInitrd: isInInitrd() }) === false) {
    say(`Nothing is imported: ${runsSystemd() ? "systemd has seen to it" : "the kernel command line forbids it"}`);
    return 0;
  }
  const outcomes = importCredentials();
  for (const { name, origin, directory, result } of outcomes) {
    if (result === "imported") say(`Imported ${directory}/${name} from ${origin}`);
    else if (result === "shadowed") log.debug(`Passed over '${name}' from ${origin}: there is one of that name`);
    else log.error(`Cannot import the credential '${name}' from ${origin}: ${result.message}`);
  }
  return outcomes.some(({ result }) => result instanceof Failure) ? 1 : 0;
}

async function plainContents({ name, path, secure }: StoredCredential): Promise<Buffer> {
  using file = open(path, O_RDONLY);
  const contents = readUpTo(file, LARGEST_ENCRYPTED);
  if (secure !== "encrypted") return contents;
  const { decryptCredential } = await import("../../core/credentials/decrypt.ts");
  return decryptCredential(contents, { source: path, name, warn: log.warn });
}

async function load([directory = "", ...patterns]: string[], { quiet }: Settings): Promise<number> {
  using target = resolvePath(directory, { createDirectories: 0o700 });
  if (!isInMemory(target.file)) throw new Failure(`Cannot load credentials into ${directory}: it is not on a tmpfs`);
  let status = 0;
  for (const credential of systemStores().flatMap(listStore)) {
    const path = joinPath(target.path, credential.name);
    const isWanted = patterns.length === 0 || patterns.some((pattern) => matchesPattern(pattern, credential.name));
    if (!isWanted || canAccess(path, F_OK)) continue;
    try {
      writeCredential(path, await plainContents(credential));
      if (!quiet) log.info(`Loaded ${path} from ${credential.path}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      log.error(error.message);
      status = 1;
    }
  }
  return status;
}

const COMMANDS: readonly Command<Settings>[] = [
  {
    name: "import",
    help: "Fill /run/credentials from the firmware, the kernel command line and the UKI's stub",
    load: async () => importAll,
  },
  {
    name: "load",
    operands: "DIR [PATTERN...]",
    takes: [1, ANY_NUMBER],
    help: "Copy imported credentials into DIR, decrypted, for $CREDENTIALS_DIRECTORY",
    load: async () => load,
  },
];

export const table: OptionTable<Settings> = {
  name: "sdbox credentials",
  summary: "Fetch the credentials that were passed to this machine, where no systemd does it.",
  usage: ["[--quiet] import", "[--quiet] load DIR [PATTERN...]"],
  verbs: COMMANDS,
  groups: [
    {
      title: "Options",
      options: [
        {
          long: "quiet",
          short: "q",
          help: "Report only faults",
          apply: (settings) => Object.assign(settings, { quiet: true }),
        },
      ],
    },
  ],
};

export async function run(args: string[]): Promise<number> {
  const settings: Settings = {};
  const words = parseOptions(table, args, settings);
  const action = await chooseCommand(COMMANDS, words).load();
  forbidCoreDumps();
  using _ = secretScope();
  return await action(words.slice(1), settings);
}
