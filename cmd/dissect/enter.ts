// Opening and mounting the image as the options say.

import { absolutePath } from "../../core/fs/path.ts";
import { type MountedImage, privateMountPoint } from "../../core/image/mount.ts";
import { type Image, type OpenOptions, openImage } from "../../core/image/open.ts";
import { OPEN_POLICY } from "../../core/image/policy.ts";
import { MOUNTED_ROLES } from "../../core/image/types.ts";
import { fstat, stat } from "../../native/libc/mod.ts";
import { mountAsking } from "../shared/prompt/image.ts";
import type { Settings } from "./settings.ts";

export function open(settings: Settings, path: string, writes: OpenOptions["writes"]): Image {
  const { imagePolicy = OPEN_POLICY, verity, inMemory, isReadOnly } = settings;
  return openImage(absolutePath(path), {
    policy: imagePolicy,
    verity,
    inMemory,
    isStrict: true,
    writes: !isReadOnly && writes,
  });
}

/** With no `root`, where only this process and its children see it. */
export async function mountAll(settings: Settings, image: Image, root?: string): Promise<MountedImage> {
  const { action, discard, runsFsck, grows, reference } = settings;
  const isForPrograms = action === "with" || action === "mount";
  return mountAsking(image, root ?? privateMountPoint({ mode: isForPrograms ? 0o755 : 0o700 }), {
    wanted: MOUNTED_ROLES,
    checksVerity: true,
    isForPrograms,
    runsFsck,
    grows,
    reference,
    discards: discard !== "disabled" && (discard !== "loop" || fstat(image.file).type === "file"),
    allowsDiscards: discard === "crypt",
  });
}

/** Runs `work` on the top of the image, or of the directory that stands in its place. */
export async function inTree(
  settings: Settings,
  { path, writes }: { path: string; writes: boolean },
  work: (root: string) => number,
): Promise<number> {
  if (stat(path).type === "directory") return work(absolutePath(path));
  using image = open(settings, path, writes);
  const { root, unmount } = await mountAll(settings, image);
  try {
    return work(root);
  } finally {
    unmount();
  }
}
