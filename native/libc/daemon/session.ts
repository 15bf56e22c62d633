// What a process needs that runs in the background, or as the helper of another.

import { cString } from "../../library.ts";
import { AF_UNIX, O_RDWR, SOCK_CLOEXEC, SOCK_SEQPACKET } from "../abi.ts";
import { Descriptor, open } from "../descriptor.ts";
import { checked, libc } from "../errno.ts";
import { PR_SET_NAME } from "./session.abi.ts";

const c = libc.functions({
  socketpair: { args: ["i32", "i32", "i32", "ptr"], returns: "i32" },
  dup2: { args: ["i32", "i32"], returns: "i32" },
  chdir: { args: ["ptr"], returns: "i32" },
  prctl: { args: ["i32", "ptr", "u64", "u64", "u64"], returns: "i32" },
});

/** Two connected sockets that keep the bounds of messages. */
export function socketPair(name: string): [Descriptor, Descriptor] {
  const fds = new Int32Array(2);
  checked(() => c.socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, fds), "create", name);
  return [new Descriptor(fds[0] as number, name), new Descriptor(fds[1] as number, name)];
}

/** Lets go of the working directory, and makes `streams` lead to /dev/null. */
export function detachFrom(streams: readonly Descriptor[]): void {
  using nothing = open("/dev/null", O_RDWR);
  for (const stream of streams) checked(() => c.dup2(nothing.fd, stream.fd), "redirect", stream.path);
  checked(() => c.chdir(cString("/")), "enter", "/");
}

/** What ps and pidof go by: at most 15 bytes. */
export function setProcessName(name: string): void {
  c.prctl(PR_SET_NAME, cString(name), 0, 0, 0);
}
