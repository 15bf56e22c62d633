// The descriptors that this process was started with. Bun marks them close-on-exec, as it does its own.

import { ENOENT } from "../abi.ts";
import { Descriptor } from "../descriptor.ts";
import { listDirectory } from "../directory.ts";
import { ignoring } from "../errno.ts";
import { tryReadLink, tryReadString } from "../files/quiet-read.ts";

/** Call it before anything is opened. The runtime's own are an epoll descriptor, those that it watches, and statm. */
export function inheritedFiles(): Descriptor[] {
  const entries = ignoring([ENOENT], () => listDirectory("/proc/self/fd")) ?? [];
  const targets = new Map(entries.map(({ name }) => [name, tryReadLink(`/proc/self/fd/${name}`)]));
  for (const [fd, target] of [...targets]) {
    if (target === "anon_inode:[eventpoll]") {
      const watched = (tryReadString(`/proc/self/fdinfo/${fd}`) ?? "").matchAll(/^tfd:\s*(\d+)/gm);
      for (const own of [fd, ...watched.map(([, number = ""]) => number)]) targets.delete(own);
    } else if (target === undefined || /^\/proc\/\d+\/statm$/.test(target)) targets.delete(fd);
  }
  return [...targets.keys()].map((fd) => new Descriptor(Number(fd), `descriptor ${fd}`));
}
