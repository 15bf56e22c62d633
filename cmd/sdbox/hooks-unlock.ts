import { type Round, unlockPresentVolumes } from "../../core/initrd/unlock.ts";
import type { Question } from "../../core/password/question.ts";
import { ENOENT } from "../../native/libc/abi.ts";
import { ignoring } from "../../native/libc/mod.ts";
import { spawn } from "../../native/libc/processes/spawn.ts";
import { dialogue, withSecrets } from "../shared/prompt/mod.ts";

/** A boot splash would hide the question. */
function ask(question: Question): Buffer[] {
  ignoring([ENOENT], () => spawn(["plymouth", "hide-splash"]).wait());
  return dialogue.ask(question);
}

export function unlock(turn: Pick<Round, "isShared" | "mayAsk">): Promise<number> {
  return withSecrets(async (variables) =>
    (await unlockPresentVolumes({ ...turn, variables, dialogue: { ...dialogue, ask } })) ? 0 : 1,
  );
}
