// The commands that hand the image to other programs, and those that take it back.

import { EventLoop } from "../../core/daemon/loop.ts";
import { absolutePath } from "../../core/fs/path.ts";
import { realPath, resolvePath } from "../../core/fs/resolve.ts";
import { attachImage } from "../../core/image/mount.ts";
import { detachImage, unmountImage } from "../../core/image/release.ts";
import { Failure } from "../../native/failure.ts";
import { SIGHUP, SIGINT, SIGTERM } from "../../native/libc/abi.ts";
import { SIGCHLD } from "../../native/libc/daemon/abi.ts";
import { environment, getEnv, removeDirectory, userId } from "../../native/libc/mod.ts";
import { type Child, type Ending, spawn } from "../../native/libc/processes/spawn.ts";
import { findUser } from "../../native/libc/users.ts";
import { printLine } from "../shared/output/stdout.ts";
import { mountAll, open } from "./enter.ts";
import type { Settings } from "./settings.ts";

export async function mount(settings: Settings, path: string, directory: string): Promise<number> {
  using image = open(settings, path, "if possible");
  using target = resolvePath(absolutePath(directory), settings.makesDirectory ? { createDirectories: 0o755 } : {});
  if (target.status.type !== "directory") throw new Failure(`Cannot mount on ${directory}: it is not a directory`);
  await mountAll(settings, image, target.path);
  return 0;
}

export function unmount(settings: Settings, directory: string): number {
  const path = realPath(absolutePath(directory));
  unmountImage(path);
  if (settings.removesDirectory) removeDirectory(path);
  return 0;
}

/** Passes on a request to stop, since a command that ran on would keep the image mounted. */
function runToEnd(start: () => Child): Ending {
  using loop = new EventLoop();
  loop.onSignal(SIGCHLD, () => {});
  // What a terminal sends has no sender, and has reached the command too.
  for (const signal of [SIGHUP, SIGINT, SIGTERM]) loop.onSignal(signal, ({ pid }) => pid !== 0 && child.kill(signal));
  const child = start();
  while (child.tryWait() === undefined) loop.turn();
  return child.wait();
}

export async function runWith(settings: Settings, path: string, ...words: string[]): Promise<number> {
  using image = open(settings, path, "if possible");
  const mounted = await mountAll(settings, image);
  using cleanUp = new DisposableStack();
  cleanUp.defer(mounted.unmount);
  cleanUp.defer(() => process.chdir("/"));
  process.chdir(mounted.root);
  const command = words.length > 0 ? words : [getEnv("SHELL") || findUser(userId())?.shell || "/bin/sh"];
  const env = {
    ...environment(),
    PWD: mounted.root,
    SYSTEMD_DISSECT_ROOT: mounted.root,
    SYSTEMD_DISSECT_DEVICE: `/dev/${mounted.device}`,
  };
  const { status, signal } = runToEnd(() => spawn(command, { env }));
  if (status === 0) return 0;
  throw new Failure(
    `${command[0]} ${status === undefined ? `was killed by signal ${signal}` : `ended with status ${status}`}`,
  );
}

export function attach(settings: Settings, path: string): number {
  using image = open(settings, path, "if possible");
  using loop = attachImage(image, { reference: settings.reference, persists: true });
  for (const { partition } of image.volumes.values()) loop.add(partition);
  printLine(`/dev/${loop.name}`);
  return 0;
}

export function detach(_: Settings, path: string): number {
  detachImage(absolutePath(path));
  return 0;
}
