// Mounting an image, with the passphrases that its partitions need.

import type { Unlock } from "../../../core/image/mapping.ts";
import { type MountedImage, type MountOptions, mountImage } from "../../../core/image/mount.ts";
import type { Image } from "../../../core/image/open.ts";
import { Passwords } from "../../../core/password/passwords.ts";
import { dieOfSignal } from "../../../native/libc/mod.ts";
import { Interrupted } from "../../../native/libc/processes/prompting.ts";
import { log } from "../output/log.ts";
import { dialogue, withSecrets } from "./mod.ts";

const POLICY = { headless: false, echo: "masked", cache: "no", tries: 3, timeout: 0 } as const;

/** A passphrase that opened one partition is tried first on the next. */
function unlocker(passwords: Passwords): Unlock {
  let last: Buffer | undefined;
  return (subject, attempt) => {
    const request = {
      subject: `passphrase for ${subject}`,
      id: "dissect",
      variable: "PASSWORD",
      credentials: ["dissect.passphrase"],
    } as const;
    const remember = (passphrase: Buffer): ReturnType<Unlock> => {
      last = passphrase;
      return attempt(passphrase);
    };
    return (last && attempt(last)) ?? passwords.find(request, remember);
  };
}

export async function mountAsking(
  image: Image,
  root: string,
  options: Omit<MountOptions, "unlock" | "notice">,
): Promise<MountedImage> {
  const mount = (unlock?: Unlock): MountedImage => mountImage(image, root, { ...options, unlock, notice: log.notice });
  if (!options.wanted.some((role) => image.volumes.get(role)?.type === "crypto_LUKS")) {
    try {
      return mount();
    } catch (error) {
      if (error instanceof Interrupted) dieOfSignal(error.signal);
      throw error;
    }
  }
  let mounted: MountedImage | undefined;
  await withSecrets(async (variables) => {
    mounted = mount(unlocker(new Passwords(dialogue, variables, POLICY)));
    return 0;
  });
  return mounted as MountedImage;
}
