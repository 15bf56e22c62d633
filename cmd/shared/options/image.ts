// --image and --image-policy, for the tools that can work on a disk image as they do under --root.

import type { ImageRequest, MountedImage } from "../../../core/image/mount.ts";
import { type ImagePolicy, parseImagePolicy } from "../../../core/image/policy.ts";
import { UsageError } from "../exit.ts";
import type { Option } from "./table.ts";
import { expecting, pathValue } from "./values.ts";

export interface ImageSettings {
  root?: string | undefined;
  image?: string | undefined;
  imagePolicy?: ImagePolicy;
}

export function imageOptions<Settings extends ImageSettings>(): Option<Settings>[] {
  return [
    {
      long: "image",
      value: "IMAGE",
      help: "Like --root, for the system in a disk image",
      apply(settings, text) {
        settings.image = pathValue(text);
      },
    },
    {
      long: "image-policy",
      value: "POLICY",
      help: "Which partitions the image must, may and may not have",
      apply(settings, text) {
        settings.imagePolicy = expecting("rules such as root=unprotected:var=ignore:=open", parseImagePolicy(text));
      },
    },
  ];
}

/** If an image was named, mounts it and makes it the root. */
export async function enterImage(
  settings: ImageSettings,
  request: Omit<ImageRequest, "policy">,
): Promise<MountedImage | undefined> {
  const { image, root, imagePolicy } = settings;
  if (image === undefined) return undefined;
  if (root !== undefined) throw new UsageError("Cannot use --root and --image together");
  const policy = imagePolicy ?? (parseImagePolicy("*") as ImagePolicy);
  const mounted = (await import("../../../core/image/mount.ts")).mountImage(image, { ...request, policy });
  settings.root = mounted.root;
  return mounted;
}
