// Sets the daemon up and runs it until it is told to end.

import { EventLoop } from "../../core/daemon/loop.ts";
import { serveAt, takePassedFiles } from "../../core/daemon/sockets.ts";
import { Supervisor } from "../../core/daemon/supervisor.ts";
import { UDEV_RUN } from "../../core/device/database.ts";
import { EventMonitor } from "../../core/device/events.ts";
import { LOG_LEVELS, type LogLevelName } from "../../core/text/log-level.ts";
import { CONTROL_SOCKET, isDaemonRunning, type Request } from "../../core/udev/control.ts";
import { serveControl } from "../../core/udev/daemon/control-server.ts";
import { type Log, Manager } from "../../core/udev/daemon/manager.ts";
import { DEFAULTS, type Settings, settingsFromFiles, settingsFromKernel } from "../../core/udev/daemon/settings.ts";
import { makeDirectories } from "../../core/udev/state/files.ts";
import { Failure } from "../../native/failure.ts";
import { SIGHUP, SIGINT, SIGTERM, SOCK_SEQPACKET } from "../../native/libc/abi.ts";
import { detachFrom, setProcessName } from "../../native/libc/daemon/session.ts";
import {
  type Descriptor,
  duplicate,
  effectiveUserId,
  getEnv,
  STDERR,
  STDIN,
  STDOUT,
  writeAll,
} from "../../native/libc/mod.ts";
import { AF_NETLINK } from "../../native/libc/network/network.abi.ts";
import { setUmask } from "../../native/libc/permissions.ts";
import { isLogged, log, setLogLevel } from "../shared/output/log.ts";

const WRITERS = { debug: log.debug, info: log.info, warning: log.warn };

const setLevel = (level: number): void => setLogLevel(LOG_LEVELS[level] as LogLevelName);

const DAEMON_LOG: Log = {
  isDebugging: () => isLogged("debug"),
  write(level, message, threshold) {
    if (threshold === undefined) return WRITERS[level](message);
    const usual = LOG_LEVELS.findLastIndex(isLogged);
    setLevel(threshold);
    WRITERS[level](message);
    setLevel(usual);
  },
};

function readSettings(given: Partial<Settings>): Settings {
  const fromFiles = settingsFromFiles(log.warn);
  if (getEnv("SYSTEMD_LOG_LEVEL") !== undefined) delete fromFiles.logLevel;
  const settings = { ...DEFAULTS, ...fromFiles, ...given, ...settingsFromKernel(log.warn) };
  if (settings.logLevel !== undefined) setLevel(settings.logLevel);
  if (settings.eventTimeoutMs === 0) settings.eventTimeoutMs = DEFAULTS.eventTimeoutMs;
  return settings;
}

function listenForControl(): Descriptor {
  if (isDaemonRunning())
    throw new Failure(`Cannot start: another udevd serves ${UDEV_RUN}; 'udevadm control --exit' ends it`);
  return serveAt(CONTROL_SOCKET, { type: SOCK_SEQPACKET, mode: 0o600 });
}

function obey(request: Request, { manager, end }: { manager: Manager; end(): void }): void {
  const { kind, value } = request;
  if (kind === "ping") manager.catchUp();
  else if (kind === "reload") manager.reload();
  else if (kind === "exit") end();
  else if (kind === "log-level") setLevel(value);
  else if (kind === "children-max") manager.settings.childrenMax = value;
  else if (kind === "property") {
    const [name = "", text] = value.split(/=(.*)/s);
    if (text) manager.fallbacks.set(name, text);
    else manager.fallbacks.delete(name);
  } else manager.isPaused = kind === "stop-queue";
}

/** Nobody would read standard error from here on, unless they are debugging. */
function leaveTerminal(): void {
  using parent = duplicate(STDOUT);
  detachFrom(isLogged("debug") ? [STDIN, STDOUT] : [STDIN, STDOUT, STDERR]);
  if (!isLogged("debug")) process.env.SYSTEMD_LOG_TARGET ??= "kmsg";
  writeAll(parent, "ready\n");
}

export function serve(given: Partial<Settings>, { isDetached }: { isDetached: boolean }): void {
  const settings = readSettings(given);
  if (effectiveUserId() !== 0) throw new Failure("Cannot manage devices: that needs root");
  setUmask(0o022);
  setProcessName("systemd-udevd");
  makeDirectories(UDEV_RUN);
  const passed = takePassedFiles();
  const listener = passed.find(({ socket }) => socket?.type === SOCK_SEQPACKET)?.file ?? listenForControl();
  const events = passed.find(({ socket }) => socket?.family === AF_NETLINK)?.file;
  using monitor = new EventMonitor(["kernel"], events);
  using loop = new EventLoop();
  const supervisor = new Supervisor(loop, log.warn);
  const manager = new Manager(loop, { settings, monitor, log: DAEMON_LOG });
  const end = (): void => {
    supervisor.notify("STOPPING=1");
    manager.end();
  };
  for (const signal of [SIGTERM, SIGINT]) loop.onSignal(signal, end);
  loop.onSignal(SIGHUP, () => manager.reload());
  manager.start({ missedEvents: events === undefined });
  serveControl(loop, { listener, obey: (request) => obey(request, { manager, end }), warn: log.warn });
  if (isDetached) leaveTerminal();
  supervisor.notify("READY=1", "STATUS=Handling device events");
  loop.run();
}
