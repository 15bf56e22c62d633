// --image and --image-policy, for the tools that can work on a disk image as they do under --root.

import type { MountedImage } from "../../../core/image/mount.ts";
import { type ImagePolicy, OPEN_POLICY, parseImagePolicy } from "../../../core/image/policy.ts";
import type { Role } from "../../../core/image/types.ts";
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
    imagePolicyOption(),
  ];
}

export function imagePolicyOption<Settings extends Pick<ImageSettings, "imagePolicy">>(): Option<Settings> {
  return {
    long: "image-policy",
    value: "POLICY",
    help: "Which partitions the image must, may and may not have",
    apply(settings, text) {
      settings.imagePolicy = expecting("rules such as root=unprotected:var=ignore:=open", parseImagePolicy(text));
    },
  };
}

/** If an image was named, mounts the `wanted` partitions where only this process sees them, and makes that the root. */
export async function enterImage(
  settings: ImageSettings,
  { wanted, isReadOnly }: { wanted: readonly Role[]; isReadOnly: boolean },
): Promise<MountedImage | undefined> {
  const { image: path, root, imagePolicy = OPEN_POLICY } = settings;
  if (path === undefined) return undefined;
  if (root !== undefined) throw new UsageError("Cannot use --root and --image together");
  const { openImage } = await import("../../../core/image/open.ts");
  const { privateMountPoint } = await import("../../../core/image/mount.ts");
  const { mountAsking } = await import("../prompt/image.ts");
  using image = openImage(path, { policy: imagePolicy, writes: !isReadOnly });
  const mounted = await mountAsking(image, privateMountPoint({ mode: 0o700 }), { wanted, checksVerity: true });
  settings.root = mounted.root;
  return mounted;
}
