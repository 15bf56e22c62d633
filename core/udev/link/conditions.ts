// The keys of [Match] that ask about the machine, as the Condition…= settings of systemd.unit(5) do.

import { answer, MACHINE_TESTS } from "../../conditions/machine.ts";

export const CONDITION_KEYS = Object.keys(MACHINE_TESTS);

/** Whether each condition for which `valueFor` has a value holds. One that has no answer does not, even negated. */
export function conditionOutcomes(valueFor: (key: string) => string | undefined): boolean[] {
  return Object.entries(MACHINE_TESTS).flatMap(([key, test]) => {
    const text = valueFor(key);
    if (text === undefined) return [];
    return answer(test, { value: text.replace(/^!/, ""), isNegated: text.startsWith("!") }) === true;
  });
}
