// Lists, adds and wipes the key slots of a LUKS2 volume. At every step, a slot that worked before still works,
// or the new one has been read back from the disk and opened.

import type { CryptDevice } from "../../native/cryptsetup/device.ts";
import { activeSlots, addSlot, addToken, destroySlot, removeToken } from "../../native/cryptsetup/header.ts";
import { Failure } from "../../native/failure.ts";
import type { NewKey } from "./new-key.ts";
import type { SlotChoice } from "./slot-kinds.ts";
import { type HeaderToken, readTokens, tokenJson } from "./tokens/header.ts";
import { openHeader } from "./volume.ts";

const tokensOf = (slot: number, tokens: readonly HeaderToken[]): HeaderToken[] =>
  tokens.filter(({ slots }) => slots.includes(slot));

export function listSlots(device: CryptDevice, tokens: readonly HeaderToken[]): { slot: number; type: string }[] {
  return activeSlots(device).map((slot) => {
    const [token, other] = tokensOf(slot, tokens);
    return {
      slot,
      type: token === undefined ? "password" : other === undefined ? (token.kind ?? "other") : "conflict",
    };
  });
}

/** The active slots that any of `choices` covers. */
export function selectSlots(
  device: CryptDevice,
  { choices, tokens }: { choices: readonly SlotChoice[]; tokens: readonly HeaderToken[] },
): number[] {
  function covers(choice: SlotChoice, slot: number): boolean {
    if (typeof choice === "number") return choice === slot;
    if (choice === "empty") return device.activateByPassphrase(Buffer.alloc(0), { slot }) !== undefined;
    if (choice === "password") return tokensOf(slot, tokens).length === 0;
    return choice === "all" || tokensOf(slot, tokens).some(({ kind }) => kind === choice);
  }
  return activeSlots(device).filter((slot) => choices.some((choice) => covers(choice, slot)));
}

async function checkWritten(path: string, { slot, key }: { slot: number; key: NewKey }): Promise<void> {
  using reread = openHeader(path, { type: "LUKS2" });
  const hasToken = key.token === undefined || tokensOf(slot, await readTokens(reread)).length > 0;
  if (hasToken && reread.activateByPassphrase(key.passphrase, { slot }) === slot) return;
  throw new Failure(`Cannot enrol in ${path}: the new slot does not open when it is read back`);
}

/** Returns the new slot. If any step fails, it is taken out again. */
export async function enrolKey(
  device: CryptDevice,
  { key, volumeKey }: { key: NewKey; volumeKey: Buffer },
): Promise<number> {
  using undo = new DisposableStack();
  const slot = addSlot(device, { volumeKey, passphrase: key.passphrase, isRandom: key.isRandom });
  undo.defer(() => destroySlot(device, slot));
  if (key.token !== undefined) {
    const token = addToken(device, tokenJson(key.token.kind, { slot, fields: key.token.fields }));
    undo.defer(() => removeToken(device, token));
  }
  await checkWritten(device.path, { slot, key });
  key.announce?.();
  undo.move();
  return slot;
}

/** The slot goes before its tokens: the other way round, a crash would leave a slot that passes for a password's. */
export async function wipeSlot(device: CryptDevice, slot: number): Promise<void> {
  if (activeSlots(device).every((other) => other === slot))
    throw new Failure(`Cannot wipe slot ${slot}: it is the last`);
  const own = tokensOf(slot, await readTokens(device)).filter(({ slots }) => slots.length === 1);
  destroySlot(device, slot);
  for (const { id } of own) removeToken(device, id);
}
