// The same question for the volumes that hold the running system.

import { Failure } from "../../../native/failure.ts";
import type { Descriptor } from "../../../native/libc/mod.ts";
import { listTpmDevices } from "../../tpm/devices.ts";
import { volumesHolding } from "../lookup.ts";
import type { Outcome } from "./mod.ts";

export interface Risk {
  /** The position of the image among those given; undefined if a volume could not be examined at all. */
  image?: number;
  profile?: number;
  outcome: Exclude<Outcome, "opens">;
  /** Follows the image's name: "will not unlock /dev/sda2 with the TPM: ...". */
  message: string;
}

/** Opens a UKI, which is closed again here. Undefined stands for a kernel that is no UKI. */
export type ImageSource = () => Descriptor | undefined;

function uncertain(volume: string, error: unknown): Risk {
  if (!(error instanceof Failure)) throw error;
  return { outcome: "unknown", message: `may not unlock ${volume}: ${error.message}` };
}

/** Empty if each image will unlock the root, or if no TPM2 token guards it. */
export async function rootUnlockRisks(images: readonly ImageSource[]): Promise<Risk[]> {
  const risks: Risk[] = [];
  for (const volume of volumesHolding("/")) {
    const { describeRisk, UnlockPredictor } = await import("./mod.ts");
    using predictor = await UnlockPredictor.open(volume).catch((error): undefined => {
      const risk = uncertain(volume, error);
      // On a machine without a TPM, it is no matter that the header cannot be read.
      if (listTpmDevices().length > 0) risks.push(risk);
    });
    if (predictor === undefined) continue;
    for (const [image, openImage] of images.entries()) {
      try {
        using file = openImage();
        for (const prediction of await predictor.predict(file)) {
          const { profile, outcome } = prediction;
          if (outcome !== "opens") risks.push({ image, profile, outcome, message: describeRisk(prediction, volume) });
        }
      } catch (error) {
        risks.push({ ...uncertain(volume, error), image });
      }
    }
  }
  return risks;
}
