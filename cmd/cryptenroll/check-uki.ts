// --check-uki: will this image unlock this volume?

import { type Prediction, type TokenPrediction, UnlockPredictor } from "../../core/luks/prediction/mod.ts";
import { escapeForTerminal } from "../../core/text/escape.ts";
import { Failure } from "../../native/failure.ts";
import { O_RDONLY } from "../../native/libc/abi.ts";
import { open } from "../../native/libc/mod.ts";
import { printLine } from "../shared/output/stdout.ts";
import type { Settings } from "./options.ts";

const OUTCOMES = {
  opens: { status: 0, verb: "will" },
  fails: { status: 1, verb: "will not" },
  unknown: { status: 2, verb: "may or may not" },
};

function tokenLines({ name, outcome, reason, needsPin, assumptions }: TokenPrediction): string[] {
  const detail = reason !== undefined ? `: ${reason}` : needsPin ? " with its PIN" : "";
  const notes = assumptions.map((assumption) => `    not predicted, and taken to stay the same: ${assumption}`);
  return [`  ${name} ${OUTCOMES[outcome].verb} open${detail}`, ...notes];
}

export async function checkUki(path: string, { checkUki: uki = "", tpm2, unlock }: Settings): Promise<number> {
  using file = open(uki, O_RDONLY);
  using predictor = await UnlockPredictor.open(path, { device: tpm2.device ?? unlock?.path, pcrlock: tpm2.pcrlock });
  if (predictor === undefined) throw new Failure(`Cannot check ${uki} against ${path}: the volume has no TPM2 token`);
  const predictions = await predictor.predict(file);
  for (const { profile, outcome, tokens } of predictions) {
    const subject = predictions.length > 1 ? `${uki}, profile ${profile},` : uki;
    const lines = [`${subject} ${OUTCOMES[outcome].verb} unlock ${path}`, ...tokens.flatMap(tokenLines)];
    for (const line of lines) printLine(escapeForTerminal(line));
  }
  return OUTCOMES[(predictions[0] as Prediction).outcome].status;
}
