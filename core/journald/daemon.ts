// Puts the daemon together, and runs it until it is told to stop.

import { Failure } from "../../native/failure.ts";
import { F_OK, O_RDONLY, SIGINT, SIGTERM } from "../../native/libc/abi.ts";
import { canAccess, getEnv, open } from "../../native/libc/mod.ts";
import { setUmask } from "../../native/libc/permissions.ts";
import { EventLoop } from "../daemon/loop.ts";
import { Supervisor } from "../daemon/supervisor.ts";
import { PERSISTENT_DIRECTORY } from "../journal/sources/directories.ts";
import { bootId, machineId } from "../system/identity.ts";
import { isInInitrd } from "../system/kernel-cmdline.ts";
import { loadConfig } from "./config.ts";
import { serveRequests } from "./control.ts";
import { Dispatcher } from "./dispatcher.ts";
import { leaveWhenIdle } from "./idle.ts";
import { DatagramInput } from "./input/datagrams.ts";
import { KernelInput } from "./input/kernel.ts";
import { StreamInput } from "./input/streams.ts";
import { type Log, limitWarnings, MESSAGE_IDS, orWarn } from "./notes.ts";
import { socketDirectory } from "./places.ts";
import { claimSockets, linkDevLog } from "./sockets.ts";
import { State } from "./store/state.ts";

const TURNS_OF_A_BURST = 100;
const COLLECT_AFTER_MS = 2000;
const LEAVE_AFTER_MS = 30_000;

export interface JournaldOptions {
  namespace: string | undefined;
  /** Starts in /var. */
  flush: boolean;
  version: string;
  log: Log;
}

function identity(): { machineId: string; bootId: string; isInInitrd: boolean } {
  const boot = bootId();
  if (boot === undefined) throw new Failure("Cannot read /proc/sys/kernel/random/boot_id: mount /proc first");
  // An initrd serves many machines. Its entries are moved to the machine's own directory later.
  const machine = machineId() ?? (isInInitrd() ? boot : undefined);
  if (machine === undefined) {
    throw new Failure(
      "Cannot start: /etc/machine-id holds no ID; make one with 'sdbox systemd-id128 new >/etc/machine-id'",
    );
  }
  return { machineId: machine, bootId: boot, isInInitrd: isInInitrd() };
}

/** The kernel reports a new host name as an error on this file. */
function watchHostName(dispatcher: Dispatcher): void {
  const file = open("/proc/sys/kernel/hostname", O_RDONLY);
  dispatcher.instance.loop.watch(file, () => dispatcher.describeMachine(), 0);
}

/** The runtime collects garbage when more is allocated, which may be never once a burst is over. */
function collectGarbageAfterBursts(loop: EventLoop): void {
  let turns = 0;
  loop.afterEachTurn(() => {
    if (++turns !== TURNS_OF_A_BURST) return;
    loop.after(COLLECT_AFTER_MS, () => {
      Bun.gc(true);
      turns = 0;
    });
  });
}

export function runJournald(options: JournaldOptions): void {
  const { namespace, version } = options;
  const usualDirectory = socketDirectory(namespace);
  const directory = getEnv("RUNTIME_DIRECTORY") || usualDirectory;
  const ids = identity();
  const { config, warnings } = loadConfig(namespace);
  for (const warning of warnings) options.log.warn(warning);
  const sealingKey = `${PERSISTENT_DIRECTORY}/${ids.machineId}/fss`;
  if (config.Seal === undefined && canAccess(sealingKey, F_OK)) {
    options.log.warn(`${sealingKey} is not used: sealing is not supported`);
  }

  const log = limitWarnings(options.log);
  const loop = new EventLoop();
  loop.interruptWaitsAfter(10);
  const stop = (): void => {
    supervisor.notify("STOPPING=1");
    catchUp(() => loop.stop());
  };
  for (const signal of [SIGTERM, SIGINT]) loop.onSignal(signal, stop);
  setUmask(0o022);
  const sockets = claimSockets(directory, log);
  const supervisor = new Supervisor(loop, log.warn);
  const dispatcher = new Dispatcher({ loop, config, log, namespace, state: new State(directory, log), ...ids });
  const streams = new StreamInput(dispatcher, sockets.streams);
  const inputs: { drain(): void }[] = [
    new DatagramInput(dispatcher, sockets.native, "native"),
    new DatagramInput(dispatcher, sockets.syslog, "syslog"),
  ];
  function catchUp(done: () => void): void {
    streams.afterBacklog(() => {
      for (const input of inputs) input.drain();
      dispatcher.writeNotes();
      done();
    });
  }
  serveRequests(dispatcher, { socket: sockets.control, version, catchUp });
  if (namespace === undefined) orWarn(log, () => linkDevLog(`${directory}/dev-log`, log));
  orWarn(log, () => watchHostName(dispatcher));

  dispatcher.note({ MESSAGE_ID: MESSAGE_IDS.started, MESSAGE: "Journal started" });
  dispatcher.storage.start(options);
  const kernel = config.ReadKMsg ? KernelInput.open(dispatcher) : undefined;
  kernel?.drain();
  if (kernel !== undefined) inputs.unshift(kernel);
  dispatcher.writeNotes();
  supervisor.notify("READY=1", "STATUS=Collecting messages");
  collectGarbageAfterBursts(loop);
  if (namespace !== undefined && sockets.outliveDaemon && config.MaxRetentionSec === 0) {
    leaveWhenIdle(loop, {
      afterMs: LEAVE_AFTER_MS,
      lastUse: () => (streams.hasClients ? undefined : dispatcher.monotonic),
      // Nothing more is taken from the sockets: what waits there starts the next daemon.
      leave() {
        supervisor.notify("STOPPING=1");
        loop.stop();
      },
    });
  }
  loop.run();

  streams.close();
  dispatcher.settleRates();
  dispatcher.note({ MESSAGE_ID: MESSAGE_IDS.stopped, MESSAGE: "Journal stopped" });
  dispatcher.writeNotes();
  dispatcher.storage.close();
}
