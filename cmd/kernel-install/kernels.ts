// The kernels that the operands name, and those that the system has.

import { absolutePath, isFileName } from "../../core/fs/path.ts";
import { openInRoot, type Rooted, realPath } from "../../core/fs/resolve.ts";
import type { Kernel } from "../../core/kernel-install/context.ts";
import { compareBytes } from "../../native/bytes.ts";
import { Failure } from "../../native/failure.ts";
import { ENOENT, ENOTDIR, O_DIRECTORY, O_RDONLY } from "../../native/libc/abi.ts";
import { ignoring, kernelIdentity, readEntries } from "../../native/libc/mod.ts";
import { UsageError } from "../shared/exit.ts";

export const MODULES = "/usr/lib/modules";

export const usualImage = (version: string): string => `${MODULES}/${version}/vmlinuz`;

export const hasImage = (version: string, { root }: Rooted = {}): boolean =>
  ignoring([ENOENT, ENOTDIR], () => realPath(usualImage(version), { root })) !== undefined;

export function installedVersions({ root }: Rooted = {}): string[] {
  using directory = openInRoot(MODULES, O_RDONLY | O_DIRECTORY, { root });
  const entries = readEntries(directory).filter(({ name, type }) => type === "directory" && !name.startsWith("."));
  return entries.map(({ name }) => name).sort(compareBytes);
}

export function checkedVersion(version: string): string {
  if (isFileName(version) && !/[\0-\x1f]/.test(version)) return version;
  throw new UsageError(`Cannot use '${version}' as a kernel version: it must be fit for a file name`);
}

/** One operand is the image; "" and "-" ask for the default. Under a root there is no running kernel to default to. */
export function namedKernel(
  operands: readonly string[],
  { root }: Rooted = {},
): Partial<Kernel> & Pick<Kernel, "initrds"> {
  const [first, second, ...rest] = operands.length === 1 ? ["", ...operands] : operands;
  const [named, image] = [first, second].map((word) => (word === "" || word === "-" ? undefined : word));
  const version = named ?? (root === undefined ? kernelIdentity().release : undefined);
  const located = (path: string): string => (root === undefined ? absolutePath(path) : realPath(path, { root }));
  const initrds = rest.map(located);
  if (version === undefined) return { image: image && located(image), initrds };
  if (image === undefined && !hasImage(checkedVersion(version), { root }))
    throw new Failure(
      `Cannot find ${usualImage(version)}; name the version and the image, such as /boot/vmlinuz-${version}`,
    );
  return {
    version: checkedVersion(version),
    image: image === undefined ? usualImage(version) : located(image),
    initrds,
  };
}
