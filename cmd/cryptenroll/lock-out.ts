// The last look before a wipe that leaves only the TPM.

import { readTokens } from "../../core/luks/tokens/header.ts";
import type { Volume } from "../../core/luks/volume.ts";
import { NoAnswer } from "../../core/password/question.ts";
import { activeSlots } from "../../native/cryptsetup/header.ts";
import { Failure } from "../../native/failure.ts";
import { STDIN } from "../../native/libc/mod.ts";
import { isTerminal } from "../../native/libc/terminal.ts";
import { dialogue } from "../shared/prompt/mod.ts";
import type { Settings } from "./options.ts";

function agrees(): boolean {
  try {
    const question = { message: "Wipe all the same? [y/N]", deadline: Number.POSITIVE_INFINITY, acceptsCached: false };
    return /^y(es)?$/i.test(
      dialogue
        .ask({ ...question, echo: "yes" })
        .join("")
        .trim(),
    );
  } catch (error) {
    if (error instanceof NoAnswer) return false;
    throw error;
  }
}

/** Says so if the slots that would remain are all the TPM's, and none opens now. Throws if the user then declines. */
export async function warnOfLockOut(
  volume: Volume,
  { doomed, settings: { tpm2, unlock } }: { doomed: readonly number[]; settings: Settings },
): Promise<void> {
  const kept = activeSlots(volume.device).filter((slot) => !doomed.includes(slot));
  const tokens = (await readTokens(volume.device))
    .map((token) => ({ ...token, slots: token.slots.filter((slot) => kept.includes(slot)) }))
    .filter(({ slots }) => slots.length > 0);
  const isTpmOnly =
    tokens.every(({ kind }) => kind === "tpm2") &&
    kept.every((slot) => tokens.some(({ slots }) => slots.includes(slot)));
  if (!isTpmOnly) return;
  const { whyNoneOpens } = await import("../../core/luks/tokens/tpm2-trial.ts");
  const device = tpm2.device ?? (unlock?.by === "tpm2" ? unlock.path : undefined);
  const reasons = await whyNoneOpens(tokens, { volume, device, files: tpm2 });
  if (reasons.length === 0) return;
  dialogue.show(
    `This wipe leaves ${volume.path} with only TPM2 slots, and none of them opens it now: ${reasons.join("; ")}`,
  );
  if (isTerminal(STDIN) && !agrees()) throw new Failure("No slot was wiped");
}
